"""Goals in the pipeline: in a comparison on a truth, and in a replay."""

import pandas as pd
import pytest

from tests.support.finished import measurements
from tests.support.own_studies import write_studies
from tests.support.workspace import LEAN, Workspace


def test_criteria_are_compared_by_each_studys_goal(tmp_path):
    measurements().to_csv(tmp_path / "field.csv", index=False)
    truth = {"truth": {"function": "model.py:real", "noise_sd": 0.01}, "field": {"maximin": 2}}
    files = write_studies(
        tmp_path,
        known=truth | {"goal": "parameters"},
        finished={"field": "field.csv", "goal": {"match": {"y": 0.9}}},
    )
    config = {"study_files": files, "studies": "known,finished", "replay": True, "fuse": True}
    config |= {"criteria": "aopt,maximin", "modes": "batch2", "rounds": 2, "seeds": "0-1"}
    terminal = Workspace(tmp_path, LEAN | config).run()
    assert "brings the criterion ei" in terminal
    [tables] = tmp_path.glob("results/*/tables")
    metrics, goals, foreseen = (
        pd.read_csv(tables / f"{name}.csv") for name in ("metrics", "goals", "forecasts")
    )
    kinds = goals.groupby("study")["loss_kind"].unique().map(list).to_dict()
    assert kinds == {"known": ["sd"], "finished": ["left_to_gain"]}
    last = metrics.query("study == 'known' and criterion == 'aopt' and round == 2")["loss"]
    assert goals.query("study == 'known' and criterion == 'aopt'")["final"].item() == pytest.approx(
        last.mean()
    )
    assert foreseen["output"].tolist() == ["slope"] * 2
    assert foreseen["loss"].tolist() == pytest.approx(last.tolist())
    assert foreseen["rmse"].isna().all()
    assert len(list(tables.parent.glob("figures/*_goal.png"))) == 2
