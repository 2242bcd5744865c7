"""The RMSE forecast against dense Gaussian computations, and on studies that have none."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.advice.tables import predictions
from kohdesign.design.goals.predict import Predict
from kohdesign.design.goals.preposterior import split_draws
from kohdesign.inference.fit import fit_study
from kohdesign.study.curves import prediction_points
from tests.support.small import at

TARGETS, MEASURED, CHOSEN = np.linspace(0, 1, 30), [0.05], [0.9, 0.4, 0.7, 0.2]
AMPLITUDE, LENGTH, NOISE = 0.3, 0.25, 0.05
QUANTILES, TOLERANCE = (0.5, 0.1, 0.9), 0.15  # 512 truths fix a quantile to about 5%


def fitted(settings):
    return fit_study(kohdesign.build_study(settings))[0]


def forecast(fit, chosen):
    return Predict(fit.study.spec).forecast(fit, chosen)


def gaussian(slope_sd=None, amplitude=AMPLITUDE, **changes):
    """y = 2 + t·x + discrepancy with t normal: one Gaussian process, whatever is measured."""
    discrepancy = {"kernel": "rbf", "scale": "constant", "lengthscale": LENGTH}
    return {
        "inputs": {"x": [0, 1]},
        "parameters": {"t": {"normal": [0, slope_sd]}} if slope_sd else {},
        "outputs": ["y"],
        "simulator": {
            "function": (lambda x, t: 2 + t * x) if slope_sd else (lambda x: 2 + 0 * x),
            "emulate": False,
        },
        "field": pd.DataFrame({"x": MEASURED, "y": 2.0}),
        "targets": pd.DataFrame({"x": TARGETS}),
        "model": {
            "discrepancy": discrepancy | {"amplitude": amplitude},
            "noise_sd": NOISE,
            "scales": "linear",
        },
        "draws": 512,
    } | changes


def left(settings, slope_sd=0, amplitude=AMPLITUDE, offset_sd=0, targets=TARGETS):
    """The covariance at the targets; `settings` are one batch, and the measured one another."""
    x, count = np.r_[targets, MEASURED, settings], len(targets)
    prior = amplitude**2 * np.exp(-0.5 * ((x[:, None] - x) / LENGTH) ** 2)
    prior += slope_sd**2 * np.outer(x, x)
    new = np.arange(len(x) - count) >= len(MEASURED)
    seen = prior[count:, count:] + NOISE**2 * np.eye(len(new))
    seen += offset_sd**2 * (new[:, None] == new)
    cross = prior[count:, :count]
    return prior[:count, :count] - cross.T @ np.linalg.solve(seen, cross)


def rmse(covariance, count=40_000):
    """The mean square is a sum of χ² variables, weighted by the eigenvalues."""
    sizes = np.linalg.eigvalsh(covariance).clip(min=0)[-20:]
    return np.sqrt(np.random.default_rng(0).chisquare(1, (count, 20)) @ sizes / len(covariance))


def found(fit, chosen=CHOSEN):
    return forecast(fit, np.array(chosen)[:, None]).table()[["rmse", "lower", "upper"]]


def assert_close(table, samples):
    expected = [np.quantile(each, QUANTILES) for each in samples]
    np.testing.assert_allclose(table, expected, rtol=TOLERANCE)


@pytest.fixture(scope="module")
def fixed():
    return fitted(gaussian())


def test_fixed_hyperparameters_give_the_closed_form(fixed):
    assert_close(found(fixed), [rmse(left(CHOSEN[:k])) for k in range(5)])


def test_a_lengthscale_that_is_learnt_widens_the_range_about_the_median(fixed):
    settings = gaussian()
    settings["model"]["discrepancy"]["lengthscale"] = {"uniform": [LENGTH, 1.001 * LENGTH]}
    exact = [rmse(left(CHOSEN[:k])) for k in range(5)]
    table = found(fitted(settings))
    assert_close(table, [np.median(each) * (each / np.median(each)) ** 1.2 for each in exact])
    widths = [np.log(each["upper"] / each["lower"]).mean() for each in (table, found(fixed))]
    assert widths[0] / widths[1] == pytest.approx(1.2, abs=0.1)


def test_the_draws_learn_a_parameter_as_the_closed_form_does():
    table = found(fitted(gaussian(slope_sd=3, amplitude=0.1)))
    assert_close(table[1:], [rmse(left(CHOSEN[:k], 3, 0.1)) for k in range(1, 5)])


def test_few_draws_do_not_hold_the_error_up():
    """The results fix the slope 20 times better than now, and there are 8 draws to learn it."""
    table = found(fitted(gaussian(slope_sd=3, amplitude=0, draws=16)))
    assert table["rmse"][4] == pytest.approx(np.median(rmse(left(CHOSEN, 3, 0))), rel=TOLERANCE)


def test_pending_experiments_come_first(fixed):
    field = pd.DataFrame({"x": [*MEASURED, CHOSEN[0]], "y": [2.0, None]})
    later = forecast(fitted(gaussian(field=field)), np.array(CHOSEN[1:])[:, None])
    whole = forecast(fixed, np.array(CHOSEN)[:, None])
    np.testing.assert_allclose(later.losses, whole.losses[1:])
    np.testing.assert_allclose(later.now, whole.losses[0])


def test_a_shorter_batch_has_the_same_forecast(fixed):
    for count in (0, 2):
        np.testing.assert_allclose(found(fixed, CHOSEN[:count]), found(fixed)[: count + 1])


def test_experiments_may_fail(fixed, monkeypatch):
    chance = lambda *_: lambda settings: np.where(settings[:, 0] > 0.5, 0.25, 1)  # noqa: E731
    monkeypatch.setattr("kohdesign.design.goals.rehearsal.success_chance", chance)
    both, one = rmse(left(CHOSEN[:2]), 10_000), rmse(left(CHOSEN[1:2]), 30_000)
    assert_close(found(fixed, CHOSEN[:2])[2:], [np.r_[both, one]])


def test_a_batch_shares_an_unknown_offset():
    field = pd.DataFrame({"x": MEASURED, "y": 2.0, "day": "Monday"})
    fit = fitted(gaussian(field=field, batch="day"))
    coordinates = fit.posterior.draws.coordinates
    widest = coordinates[fit.posterior.model.process(coordinates).batch_variance.argsort(0)[-50]]
    single = at(fit, widest.repeat(64, 1))
    offset_sd = fit.posterior.model.priors.in_user_units(widest)["batch_sd"].item()
    assert offset_sd > 3 * NOISE
    assert_close(found(single)[4:], [rmse(left(CHOSEN, offset_sd=offset_sd))])


def test_some_targets_stand_for_many():
    many = np.linspace(0, 1, 400) ** 3
    table = found(fitted(gaussian(targets=pd.DataFrame({"x": many}))))
    assert_close(table[::4], [rmse(left(CHOSEN[:k], targets=many)) for k in (0, 4)])


def test_a_bounded_output_is_scored_in_its_own_units():
    """The prediction is the mean of a normal variable cut off at its own mean, 2."""
    outputs = {"y": {"bounds": [2, None], "transform": "none"}}
    field = pd.DataFrame({"x": MEASURED, "y": 2.0001})  # one at the bound would be a limit
    fit = fitted(gaussian(outputs=outputs, field=field))
    truths = np.random.default_rng(0).multivariate_normal(0 * TARGETS, left([]), 40_000).clip(min=0)
    mean = np.sqrt((left([]).diagonal() + NOISE**2) / (2 * np.pi))
    assert_close(found(fit)[:1], [np.sqrt(np.square(truths - mean).mean(1))])


def test_no_draw_helps_to_predict_its_own_truth():
    fit = fitted(gaussian(slope_sd=3, draws=64))
    copies = replace(
        fit.posterior.draws, coordinates=fit.posterior.draws.coordinates[:8].repeat(8, 1)
    )
    halves = split_draws(replace(fit.posterior, draws=copies), 128, np.random.default_rng(0))
    first, second = ({*half.draws.coordinates.flatten().tolist()} for half in halves)
    assert min(len(first), len(second)) > 1
    assert not first & second


def two_outputs(x, t):
    return {"rate": np.exp(5 * t * x), "level": 1000 * (x + t)}


def curve(x, t, time):
    return t * np.sin(3 * time) + x * time


def _several():
    x = np.array([0.1, 0.3, 0.5])
    noise = 1 + 0.03 * np.random.default_rng(0).standard_normal(3)
    return {
        "outputs": {"rate": {"transform": "log"}, "level": {"transform": "none"}},
        "simulator": {"function": two_outputs, "emulate": False},
        "field": pd.DataFrame({"x": x} | {k: v * noise for k, v in two_outputs(x, 1).items()}),
    }


def _curves():
    x, time = np.array(list(product([0.1, 0.3], np.linspace(0, 1, 9)))).T
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(x))
    return {
        "curve": {"along": "time", "range": [0, 1], "points": 12},
        "simulator": {"function": curve, "emulate": False},
        "field": pd.DataFrame({"x": x, "time": time, "y": curve(x, 1, time) + 0.3 * x + noise}),
    }


@pytest.mark.parametrize("kind", [_several, _curves])
def test_the_error_now_agrees_with_the_predictions_and_then_falls(small, kind, monkeypatch):
    """At one draw, and before widening, the mean squared error is the mean predicted variance."""
    monkeypatch.setattr("kohdesign.design.goals.rmse._WIDENING", 1)
    fit = fitted(small(simulations=None, **kind()))
    study, one = fit.screened, fit.posterior.draws.coordinates[:1].repeat(64, 1)
    single = at(fit, one)
    table = predictions(single, prediction_points(study.spec, study.targets))
    variance = np.square(table["process_sd"]).groupby(table["output"], sort=False).mean()
    now = forecast(single, study.targets[:0]).now
    np.testing.assert_allclose(np.square(now).mean(0) ** 0.5, variance**0.5, rtol=TOLERANCE)
    median = forecast(fit, study.targets).median
    assert (median[-1] < 0.8 * median[0]).all()
