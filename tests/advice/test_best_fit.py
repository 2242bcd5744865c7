"""Least squares of the simulator alone, against closed forms and SciPy."""

import math
import time

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import kohdesign
from kohdesign.advice.best_fit import best_fit
from kohdesign.inference.fit import fit_model
from tests.support.unsampled import unsampled_fit

X = np.linspace(0.1, 1, 8)
WIDE = {"uniform": [-5, 5]}


def fitted(function, parameters, field, suspects=(), **settings):
    given = {"inputs": {"x": [0, 1]}, "parameters": parameters, "field": pd.DataFrame(field)}
    fit = unsampled_fit(function, **given | settings)
    marked = np.zeros(fit.study.field.outputs.shape, bool)
    marked[list(suspects)] = True
    return best_fit(fit, marked)[0]


@pytest.mark.parametrize(("emulate", "tolerance"), [(False, 1e-6), (True, 0.01)])
def test_a_line_is_the_closed_form_without_the_outlier(emulate, tolerance):
    y = np.exp(X) + 50 * (np.arange(8) == 3)
    parameters = {"a": WIDE, "b": {"normal": [0, 1]}}
    found = fitted(lambda x, a, b: a * x + b, parameters, {"x": X, "y": y}, [3], emulate=emulate)
    assert found == pytest.approx(np.polyfit(np.delete(X, 3), np.delete(y, 3), 1), abs=tolerance)


@pytest.mark.parametrize(("runs", "warned"), [(6, True), (60, False)])
def test_a_slow_function_gets_the_last_steps_and_shows_up_a_poor_emulator(runs, warned):
    def wave(x, a, w):
        time.sleep(2e-4)
        return a * math.sin(w * x)

    y = 1.3 * np.sin(4 * X) + 0.02 * (-1) ** np.arange(8)
    study = kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"a": {"uniform": [0.5, 2]}, "w": {"uniform": [3, 5]}},
            "outputs": ["y"],
            "simulator": {"function": wave, "vectorized": False, "runs": runs},
            "field": pd.DataFrame({"x": X, "y": y}),
            "draws": 64,
        }
    )
    fit = fit_model(study)
    found, concerns = best_fit(fit, np.zeros((8, 1), bool))
    assert fit.choices.emulate
    expected = curve_fit(lambda x, a, w: a * np.sin(w * x), X, y, [1.3, 4])[0]
    assert found == pytest.approx(expected, rel=1e-4)
    assert [f"runs: {3 * runs}" in each.text for each in concerns] == [True] * warned


def test_it_is_in_the_users_units_whatever_the_models_scale():
    def decay(x, a, k):
        return a * np.exp(-k * x)

    y = 300 / (1 + 9 * X**2)
    parameters = {"a": {"loguniform": [1, 1e5]}, "k": {"lognormal": [0, 1]}}
    found = fitted(decay, parameters, {"x": X, "y": y}, outputs={"y": {"transform": "log"}})
    assert found == pytest.approx(curve_fit(decay, X, y, [300, 2])[0], rel=1e-4)


def test_it_stays_in_the_prior_and_finds_the_deepest_of_many_minima():
    bounded = fitted(lambda x, a: a * x, {"a": {"uniform": [0, 2]}}, {"x": X, "y": 3 * X})
    assert bounded == pytest.approx([2])
    field = {"x": X**1.5, "y": np.sin(41.3 * X**1.5)}
    found = fitted(lambda x, w: np.sin(w * x), {"w": {"uniform": [1, 60]}}, field)
    assert found == pytest.approx([41.3])


def test_a_detection_limit_counts_only_when_it_is_broken():
    for limit, expected in (("<9", 2.0), ("<1", 1.5)):
        field = {"x": [1, 1], "y": [2, limit]}
        assert fitted(lambda x, a: a * x, {"a": WIDE}, field) == pytest.approx([expected])


def test_outputs_weigh_alike_in_any_units():
    field = {"x": X, "y": X, "z": 2000 * X}
    found = fitted(lambda x, a: (a * x, 1000 * a * x), {"a": WIDE}, field, outputs=["y", "z"])
    assert found == pytest.approx([1.2])  # the least of (a − 1)² + (a / 2 − 1)²


@pytest.mark.parametrize(("emulate", "tolerance"), [(False, 1e-6), (True, 0.01)])
def test_every_point_of_a_curve_counts(emulate, tolerance):
    x, s = np.repeat([0.3, 0.9], 40), np.tile(np.linspace(0, 2, 40), 2)
    field, curve = {"x": x, "s": s, "y": x * s**2}, {"along": "s", "range": [0, 2]}
    found = fitted(lambda x, a, s: a * x * s, {"a": WIDE}, field, curve=curve, emulate=emulate)
    assert found == pytest.approx([(x**2 * s**3).sum() / ((x * s) ** 2).sum()], abs=tolerance)


def test_a_function_may_fail_in_the_far_tail_of_a_prior():
    def simulate(x, a):
        if (a > 4).any():
            raise ValueError("too large")
        return a * x

    found = fitted(simulate, {"a": {"normal": [0, 1]}}, {"x": X, "y": 6 * X})
    assert 3.9 < found[0] <= 4


@pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")
def test_the_table_summarises_the_draws(small):
    fit = kohdesign.calibrate(kohdesign.build_study(small()))
    (row,), draws = fit.parameters.to_dict("records"), fit.posterior["posterior"]["t"].values
    field = small()["field"]
    wave = np.sin(3 * field["x"])
    assert row.pop("best_fit") == pytest.approx(
        wave @ (field.y - field.x) / (wave @ wave), abs=0.01
    )
    quantiles = dict(
        zip(("median", "lower", "upper"), np.percentile(draws, [50, 2.5, 97.5]), strict=True)
    )
    moments = {"mean": draws.mean(), "sd": draws.std(), "learned": 1 - draws.var() * 12 / 1.5**2}
    assert row == pytest.approx({"parameter": "t"} | quantiles | moments)
    unmeasured = kohdesign.calibrate(kohdesign.build_study(small(field=None)))
    assert unmeasured.parameters["best_fit"].isna().all()
