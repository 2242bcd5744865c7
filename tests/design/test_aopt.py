"""A-optimality against the exact posterior of a linear simulator."""

import numpy as np
import pytest
import torch
from scipy.stats import norm

from kohdesign.design.aopt import AOptimality
from kohdesign.design.goals.registry import goal_of
from tests.support import linear, small


def slope_variance(x):
    noise = linear.gram(x, x) + 0.01 * np.eye(len(x))
    return 1 / (4 + x @ np.linalg.solve(noise, x))


@pytest.fixture(scope="module")
def fit():
    """Draws at the quantiles of the exact posterior, given one measurement."""
    x, y = linear.X[:1], linear.Y[:1]
    study, _ = linear.direct({"x": x, "y": y}, goal="parameters")
    mean, covariance = linear.marginal(x)
    shift = 0.25 * x @ np.linalg.solve(covariance, y - mean)
    slopes = shift + slope_variance(x) ** 0.5 * norm.ppf((np.arange(500) + 0.5) / 500)
    return linear.fit_at(study, torch.tensor(slopes[:, None] / 0.5))


@pytest.mark.parametrize("selected", [[], [4], [4, 1]])
def test_the_score_is_the_share_of_the_variance_removed(fit, selected):
    criterion, grid = AOptimality(small.problem(fit)), fit.study.candidates[:, 0]
    for index in selected:
        criterion.select(index)
    done, left = np.r_[linear.X[:1], grid[selected]], np.delete(np.arange(5), selected)
    removed = [slope_variance(done) - slope_variance(np.r_[done, grid[k]]) for k in left]
    found = criterion.scores(small.everything(fit)).value[left].numpy()
    assert found == pytest.approx(removed / slope_variance(linear.X[:1]), rel=0.01, abs=1e-4)


def test_the_forecast_is_the_exact_sd(fit):
    chosen = np.array([1.0, 0.5, 0.75])
    table = goal_of(fit.study.spec).forecast(fit, chosen[:, None]).table()
    exact = [slope_variance(np.r_[linear.X[:1], chosen[:k]]) ** 0.5 for k in range(4)]
    assert list(table) == ["experiments", "parameter", "sd", "lower", "upper"]
    assert table["sd"].tolist() == pytest.approx(exact, rel=0.1)


def test_only_the_named_parameters_count():
    scores = {}
    for names in ("s", "t", "st"):
        fit = small.scattered(small.study(2, goal={"parameters": list(names)}), count=20)
        scores[names] = AOptimality(small.problem(fit)).scores(small.everything(fit)).value
    assert not torch.allclose(scores["s"], scores["t"], rtol=0.1)
    torch.testing.assert_close(scores["st"], (scores["s"] + scores["t"]) / 2)
