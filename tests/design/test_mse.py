"""The default criterion against the mixture's covariance, written out in the user's units."""

from dataclasses import replace

import numpy as np
import pytest

from kohdesign.design.greedy import Greedy
from kohdesign.design.mse import SquaredError
from kohdesign.model.axes import OutputAxes, OutputAxis
from kohdesign.study.schema.spec import DesignSpec
from tests.support import small
from tests.support.dense import Dense, conditioned


def shares_removed(fit, selected, slopes=1.0):
    """`slopes` multiplies the error in each of the targets' values."""
    study = fit.screened
    count, points = len(study.targets), np.vstack([study.targets, study.candidates])
    draws = [Dense(fit, draw) for draw in range(len(fit.posterior))]
    units = np.repeat(study.runs.outputs.std(0), len(points))
    means, covariances = map(np.array, zip(*(each.predict(points) for each in draws), strict=True))
    index = np.arange(len(units)).reshape(-1, len(points))
    targets = index[:, :count].ravel()
    for covariance, each in zip(covariances, draws, strict=True):
        covariance[targets, targets] -= np.repeat(each.values["noise_sd"] ** 2, count)
    units[targets] /= slopes
    means, covariances = means / units, covariances / np.outer(units, units)
    errors = covariances.diagonal(0, 1, 2) + (means - means.mean(0)) ** 2
    weights = 1 / errors[:, targets].sum(1)
    whole = np.average(covariances, 0, weights) + np.cov(means.T, aweights=weights, ddof=0)

    def left(picks):
        known = index[:, count:][:, picks].ravel()
        return np.trace(conditioned(0 * units, whole, known, 0 * known, targets)[1])

    others = [k for k in range(len(study.candidates)) if k not in selected]
    return others, [(left(selected) - left([*selected, k])) / left([]) for k in others]


@pytest.mark.parametrize("selected", [[], [3, 0]])
@pytest.mark.parametrize(
    ("outputs", "discrepancy"), [(1, {}), (2, {"scale": "varying", "form": "quadratic"})]
)
def test_the_score_is_the_share_of_the_dense_mixtures_error(outputs, discrepancy, selected):
    study = small.study(outputs, awkward=True, model={"discrepancy": discrepancy})
    fit = small.scattered(study, count=5)
    criterion = SquaredError(small.problem(fit))
    for index in selected:
        criterion.select(index)
    others, expected = shares_removed(fit, selected)
    found = criterion.scores(small.everything(fit)).value[others]
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_little_memory_changes_no_score():
    scores = []
    for memory_gb in (4, 1e-4):
        fit = small.scattered(small.study(memory_gb=memory_gb), count=40)
        criterion = SquaredError(small.problem(fit))
        criterion.select(2)
        scores.append(criterion.scores(small.everything(fit)).value)
    np.testing.assert_allclose(*scores, rtol=1e-9)


def test_raced_picks_lose_little_with_costs_and_pending_settings(monkeypatch):
    study = small.study(targets=12, candidates=700)
    cost = np.random.default_rng(0).uniform(1, 4, len(study.candidates))
    study = replace(study, cost=cost, pending=study.candidates[:2])
    greedy = Greedy(small.scattered(study, count=128), "mse", DesignSpec())
    steps = [greedy.step() for _ in range(3)]
    monkeypatch.setattr("kohdesign.design.racing.MOST_WITHOUT_RACE", 10_000)
    for number, step in enumerate(steps):
        taken = study.candidates[[0, 1, *(each.selected for each in steps[:number])]]
        waiting = small.scattered(replace(study, pending=taken), count=128)
        full = Greedy(waiting, "mse", DesignSpec()).step()
        assert step.value[step.position] == pytest.approx(full.value[step.position])
        assert full.gain[step.position] > 0.98 * full.gain.max()
        assert step.error.max() > 0 == full.error.max()
        assert np.mean(np.abs(step.value - full.value) < 3 * step.error + 1e-9) > 0.9


@pytest.mark.parametrize(("outputs", "logged"), [(1, [0]), (2, [1]), (2, [0, 1])])
def test_errors_on_a_log_scale_count_in_the_users_units(outputs, logged):
    """The same Gaussians, but the user's value is exp(z), whose error is exp(z) times z's."""
    study = small.study(outputs, targets=8)
    fit, runs = small.scattered(study, count=5), study.runs.outputs
    mean = np.mean([Dense(fit, draw).predict(study.targets)[0] for draw in range(5)], axis=0)
    z = (mean.reshape(outputs, -1) - runs.mean(0)[:, None]) / runs.std(0)[:, None]
    slopes = np.ones_like(z)
    slopes[logged] = np.exp(z[logged])
    slopes /= np.sqrt(np.mean(slopes**2, axis=1, keepdims=True))
    others, expected = shares_removed(fit, [3], slopes.ravel())
    assert shares_removed(fit, [3])[1] != pytest.approx(expected, rel=0.05)

    scaling = fit.posterior.model.scaling
    axes = [
        OutputAxis(a.name, log=True) if k in logged else a for k, a in enumerate(scaling.outputs)
    ]
    fit.posterior.model.scaling = replace(scaling, outputs=OutputAxes(axes))
    criterion = SquaredError(small.problem(fit))
    criterion.select(3)
    found = criterion.scores(small.everything(fit)).value[others]
    np.testing.assert_allclose(found, expected, rtol=1e-4)
