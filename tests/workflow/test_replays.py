"""The pipeline's replays of finished data sets."""

import pandas as pd

from tests.support.finished import measurements
from tests.support.own_studies import write_studies
from tests.support.workspace import LEAN, Workspace


def test_the_pipeline_replays_a_users_data_and_names_the_sets_that_are_absent(tmp_path):
    measurements().to_csv(tmp_path / "field.csv", index=False)
    files = write_studies(tmp_path, mine={"field": "field.csv"})
    config = {"preset": "real", "study_files": files, "criteria": "mse,maximin", "seeds": "0-1"}
    space = Workspace(tmp_path, LEAN | config | {"modes": "batch2", "rounds": 3})
    terminal = space.run()
    assert "spotweld" in terminal and "lanl/impala" in terminal
    results = tmp_path / "results" / "real"
    metrics, saved, foreseen = (
        pd.read_csv(results / "tables" / f"{name}.csv")
        for name in ("metrics", "savings", "forecasts")
    )
    assert set(metrics["study"]) == {"mine"}
    assert list(metrics["experiments"]) == [2, 4, 5] * 12
    ours = metrics.query("model == 'varying' and round == 0")
    assert list(ours.groupby("seed")["mse"].nunique()) == [1, 1]
    assert len(saved.query("criterion == 'mse'")) == 5
    assert list(foreseen["round"]) == [2, 3] * 2
    page = (results / "report.html").read_text("utf-8")
    assert "Least squares and GP, maximin" in page
    assert "GP alone, largest variance" in page and 'id="claims"' not in page
