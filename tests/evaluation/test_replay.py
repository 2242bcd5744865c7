"""Replaying a finished data set."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kohdesign.evaluation.modes import RIVAL_METHODS
from kohdesign.evaluation.replay import HeldOut, Replay, prepared
from kohdesign.evaluation.splits import Split
from kohdesign.inference.fit import fit_model
from kohdesign.inference.sampling import update_to
from kohdesign.inference.settings import Sampler
from kohdesign.study.schema.goal_spec import GoalSpec
from tests.support.finished import finished, measurements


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
        shifted = replace(study, field=field)
        replay = Replay(Split.of(shifted, 0), *prepared(shifted), Sampler(), 3)
        runs.append(
            pd.DataFrame(
                [*replay.by_criterion("mse", "ade")]
                + [row for method in RIVAL_METHODS for row in replay.by_rival(*method)]
            )
        )
    assert list(runs[0]["picks"]) == list(runs[1]["picks"])
    assert runs[0]["mse"].max() < 2 and runs[1]["mse"].min() > 2000


def test_an_update_with_replicates_agrees_with_a_new_fit():
    study = finished(draws=1000)
    choices, emulator = prepared(study)
    split = Split.of(study, 0)
    field = split.study.field.joined(split.measure([0, 2, 5]))

    def draws(seed):
        start = replace(split.study, spec=split.study.spec.but(seed=seed))
        before = fit_model(start, choices, emulator).posterior
        fresh = fit_model(replace(start, field=field), choices, emulator).posterior
        return [
            each.draws.coordinates for each in (update_to(before, field, Sampler()), fresh, before)
        ]

    # One seed's gap has a standard deviation of up to 0.15, so four are pooled.
    updated, fresh, old = np.concatenate([draws(seed) for seed in range(4)], 1)
    assert np.abs((old.mean(0) - fresh.mean(0)) / fresh.std(0)).max() > 0.5
    assert np.abs((updated.mean(0) - fresh.mean(0)) / fresh.std(0)).max() < 0.25
    np.testing.assert_allclose(updated.std(0), fresh.std(0), rtol=0.2)


def test_what_is_left_to_gain_is_judged_by_the_means_of_the_replicates():
    study = finished()
    study = replace(study, spec=study.spec.but(goal=GoalSpec(match={"y": 0.8})))
    replay = Replay(Split.of(study, 0), *prepared(study), Sampler(), 2)
    first, last = replay.by_criterion("ei", "batch2")
    misses = (measurements().groupby("x")["y"].mean() - 0.8).abs()
    misses = misses.drop(replay.split.study.targets[:, 0])
    [best] = replay.goal.recommendation(replay.fit).setting
    assert first["loss"] == pytest.approx(misses[best] - misses.min())
    assert first["loss"] > last["loss"]
    assert last["forecasts"][0][-1] == last["loss"]
