"""Batches that end at a threshold or at a budget."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import kohdesign

COSTS = pd.DataFrame({"x": np.arange(11) / 10, "cost": [0.1] * 3 + [0.4] * 8})


@pytest.fixture
def study(small):
    simulator = {"function": lambda x, t: t * np.sin(3 * x) + x, "emulate": False}
    settings = small(simulations=None, simulator=simulator, criterion="imspe")
    return lambda **changes: kohdesign.build_study(settings | changes)


def test_a_goal_takes_the_fewest_experiments_that_reach_it(study):
    whole = kohdesign.suggest(study(), 5)
    goal = whole.forecast["rmse"][1:3].mean()
    advice = kohdesign.suggest(study(), until={"y": goal})
    assert_frame_equal(advice.suggestions, whole.suggestions[:2])
    assert_frame_equal(advice.forecast, whole.forecast[:3], rtol=1e-4)
    assert "should need 2 experiments" in advice.outlook
    capped = kohdesign.suggest(study(), 1, until=goal)
    assert len(capped.suggestions) == 1
    assert "not likely to be met with 1 experiment" in capped.outlook


def test_a_goal_out_of_reach_does_not_spend_every_candidate(study):
    advice = kohdesign.suggest(
        study(candidates={"grid": 6, "range": {"x": [0.9, 0.91]}}), 99, until=1e-6
    )
    assert "cannot be met with these candidates: measuring all 6" in advice.outlook
    assert len(advice.suggestions) < 6


def test_a_goal_that_is_met_gives_no_suggestion(small, write, command, tmp_path):
    result = command("suggest", write(small()), "--until", "y=50")
    assert (result.exit_code, result.stdout) == (0, "x,y\n")
    page = (tmp_path / "next/report.html").read_text()
    assert "is met already" in result.stderr
    assert "is met already" in page
    assert "Measure next" not in page
    table = pd.read_csv(tmp_path / "next/forecast.csv")
    assert list(table) == ["experiments", "output", "rmse", "lower", "upper"]
    assert table["experiments"].tolist() == [0]
    assert pd.read_csv(tmp_path / "next/scores.csv").empty


@pytest.mark.parametrize("budget", [0.2, 0.6, 0.95, 50])
def test_a_budget_is_spent_until_nothing_more_fits(study, budget):
    advice = kohdesign.suggest(study(candidates=COSTS), budget=budget)
    taken = COSTS["x"].isin(advice.suggestions["x"])
    assert taken.sum() == len(advice.suggestions)
    spare = budget - COSTS["cost"][taken].sum()
    assert spare > -1e-9
    assert (COSTS["cost"][~taken & ~COSTS["x"].isin([0.1, 0.3, 0.5, 0.7])] > spare + 1e-9).all()
    assert advice.scores.merge(COSTS, on="x").eval("cost_x == cost_y").all()
