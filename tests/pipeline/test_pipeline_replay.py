"""Replays of finished data sets: the splits, what they save, and the pipeline's jobs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.base.errors import InputError
from kohdesign.evaluation.measuring import joined
from kohdesign.evaluation.replay import HeldOut, Replay, prepared
from kohdesign.evaluation.savings import forecast_checks, savings
from kohdesign.evaluation.splits import Split
from kohdesign.inference.sampling import fit_posterior, update_to
from kohdesign.inference.settings import Sampler
from tests.support.own_studies import write_studies
from tests.support.workspace import LEAN, Workspace


def measurements(settings=12):
    x = np.linspace(0, 1, settings).repeat(2)
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(x))
    return pd.DataFrame({"x": x, "y": 1.5 * x + 0.2 * np.sin(5 * x) + noise})


def finished(settings=12, draws=32):
    return kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"uniform": [0, 3]}},
            "outputs": ["y"],
            "simulator": {"function": lambda x, t: t * x, "emulate": False},
            "field": measurements(settings),
            "draws": draws,
        }
    )


def test_a_split_keeps_replicates_together_and_uses_each_row_once():
    split = Split.of(study := finished(), 3)
    parts = [each.inputs[:, 0] for each in (split.held_out, split.study.field, split.pool)]
    assert [len(set(each)) for each in parts] == [4, 2, 6]
    assert sorted(np.concatenate(parts)) == sorted(study.field.inputs[:, 0])
    assert set(split.study.targets[:, 0]) == set(parts[0])
    assert list(split.measure([1]).inputs[:, 0]) == [split.study.candidates[1, 0]] * 2
    assert set(Split.of(study, 4).held_out.inputs[:, 0]) != set(parts[0])


def test_too_few_settings_are_refused():
    with pytest.raises(InputError, match=r"7 or more different settings.*has 6"):
        Split.of(finished(6), 0)


def test_the_error_is_against_the_mean_of_the_replicates():
    held = HeldOut(split := Split.of(finished(), 0))
    means = measurements().groupby("x")["y"].mean()[split.study.targets[:, 0]]
    assert held.squared_errors(np.ones_like(held.values)) == pytest.approx(
        ((means - 1) ** 2).mean()
    )


def test_held_out_results_change_the_scores_and_no_pick():
    study, runs = finished(), []
    hidden = np.isin(study.field.inputs, Split.of(study, 0).study.targets)
    for shift in (0, 50):
        field = replace(study.field, outputs=study.field.outputs + shift * hidden)
        screened, emulator = prepared(replace(study, field=field))
        replay = Replay(Split.of(screened, 0), emulator, Sampler(), 3)
        runs.append(
            pd.DataFrame([*replay.by_criterion("mse", "ade"), *replay.by_rival("variance")])
        )
    assert list(runs[0]["picks"]) == list(runs[1]["picks"])
    assert runs[0]["mse"].max() < 2 and runs[1]["mse"].min() > 2000


def test_an_update_with_replicates_agrees_with_a_new_fit():
    study, emulator = prepared(finished(draws=1000))
    split = Split.of(study, 0)
    field = joined(split.study.field, split.measure([0, 2, 5]))
    before = fit_posterior(split.study, emulator)
    fits = [
        update_to(before, field, Sampler()),
        fit_posterior(replace(study, field=field), emulator),
    ]
    updated, fresh, old = (each.draws.coordinates.numpy() for each in (*fits, before))
    assert np.abs((old.mean(0) - fresh.mean(0)) / fresh.std(0)).max() > 0.5
    assert np.abs((updated.mean(0) - fresh.mean(0)) / fresh.std(0)).max() < 0.25
    np.testing.assert_allclose(updated.std(0), fresh.std(0), rtol=0.2)


def test_savings_count_the_experiments_that_reach_the_rivals_last_error():
    curves = {
        ("a", "mse"): [8, 3, 1, 1],
        ("a", "maximin"): [8, 6, 4, 2],
        ("b", "mse"): [8, 1, 1, 0.25],
        ("b", "maximin"): [8, 4, 3, 2],
        ("a", "mi"): [8, 8, 8, 4],
    }
    rows = [
        [study, "ade", "varying", criterion, seed, done, 5 + done, mse * 10**seed]
        for (study, criterion), errors in curves.items()
        for done, mse in enumerate(errors)
        for seed in range(3)
    ]
    columns = ["study", "mode", "model", "criterion", "seed", "round", "experiments", "mse"]
    table = savings(pd.DataFrame(rows, columns=columns), 3).set_index(["criterion", "study"])
    own = table.loc["mse"].loc[["a", "b", "(all)"]]
    assert list(own["experiments"]) == list(own["experiments_upper"]) == [7, 6, 13]
    assert list(own["rival_experiments"]) == [8, 8, 16]
    np.testing.assert_allclose(own["ratio"], [1 / 2, 1 / 8, 1 / 4])
    assert np.isnan(table.loc[("mi", "a"), "experiments"])


def test_forecasts_are_checked_against_their_range():
    rows = pd.DataFrame({"study": "a", "rmse": [0.5, 3, 3, 3, 9], "forecast": 2, "lower": 1})
    found = forecast_checks(rows.assign(upper=4)).iloc[0]
    assert list(found[["below", "held", "above", "ratio"]]) == pytest.approx([0.2, 0.6, 0.2, 1.5])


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
    assert list(metrics["experiments"]) == [2, 4, 5] * 8
    ours = metrics.query("model == 'varying' and round == 0")
    assert list(ours.groupby("seed")["mse"].nunique()) == [1, 1]
    assert len(saved.query("criterion == 'mse'")) == 3
    assert list(foreseen["round"]) == [2, 3] * 2
    page = (results / "report.html").read_text("utf-8")
    assert "GP alone, largest variance" in page and 'id="claims"' not in page
