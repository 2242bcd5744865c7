"""Least squares, alone and with a process on its residuals, against NumPy and scikit-learn."""

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.evaluation.least_squares_rival import LeastSquaresRival
from kohdesign.evaluation.replay import prepared
from kohdesign.evaluation.rivals import fitted_process

X, NEW = np.linspace(0, 1, 15), np.array([[0.1], [0.45], [0.9]])
NOISE = np.random.default_rng(0).standard_normal(15)


def rival_for(formula, y, with_process=False, **changes):
    settings = {
        "inputs": {"x": [0, 1]},
        "parameters": {"a": {"uniform": [-9, 9]}, "b": {"normal": [0, 3]}},
        "outputs": ["y"],
        "simulator": {"formula": formula, "emulate": False},
        "field": pd.DataFrame({"x": X, "y": y}),
        "model": {"scales": "linear"},
    }
    study = kohdesign.build_study(settings | changes)
    return LeastSquaresRival.of(study, prepared(study)[1].surrogate, study.field, with_process)


def predicted(rival):
    mean, variance = rival.predict(NEW)
    return rival.outputs.user(mean)[:, 0], variance[:, 0] * rival.outputs.units**2


def test_a_line_and_its_cross_validated_variance_are_the_closed_forms():
    y, fold = 2 * X - 1 + 0.1 * NOISE, np.arange(15) % 5
    mean, variance = predicted(rival_for("a * x + b", y))
    assert mean == pytest.approx(np.polyval(np.polyfit(X, y, 1), NEW[:, 0]), abs=1e-5)
    lines = [np.polyfit(X[fold != k], y[fold != k], 1) for k in fold]
    left_out = [np.polyval(line, x) for line, x in zip(lines, X, strict=True)]
    assert variance == pytest.approx(np.mean((left_out - y) ** 2), rel=1e-4)


def test_the_process_is_fitted_to_the_residuals():
    y = 2 * X - 1 + 0.3 * np.sin(9 * X) + 0.01 * NOISE
    line = np.polyfit(X, y, 1)
    bend, sd = fitted_process(X[:, None], y - np.polyval(line, X)).predict(NEW, return_std=True)
    mean, variance = predicted(rival_for("a * x + b", y, with_process=True))
    assert mean == pytest.approx(np.polyval(line, NEW[:, 0]) + bend, abs=1e-4)
    assert variance == pytest.approx(sd**2, rel=0.01)


def test_a_factor_that_the_simulator_lacks_is_fitted_on_a_log_scale():
    y = np.exp(7 * X + 0.8 * np.sin(4 * X))
    assert rival_for("exp(a * x + b)", y, with_process=True).outputs[0].log


def test_an_offset_that_the_simulator_lacks_is_fitted_on_a_linear_scale():
    y = np.exp(4 * X) + 20 + 0.3 * NOISE
    parameters = {"a": {"uniform": [3, 5]}, "b": {"uniform": [-1, 1]}}
    assert not rival_for("exp(a * x + b)", y, parameters=parameters).outputs[0].log


def test_an_output_without_measurements_or_a_study_without_parameters_is_predicted():
    formula = {"y": "2 * x + 1", "z": "x + 3"}
    field = pd.DataFrame({"x": X, "y": 2 * X + 1.5 + 0.01 * NOISE, "z": np.nan})
    rival = rival_for(formula, X, True, parameters={}, outputs=["y", "z"], field=field)
    expected = np.hstack([2 * NEW + 1.5, NEW + 3])
    np.testing.assert_allclose(rival.outputs.user(rival.predict(NEW)[0]), expected, atol=0.03)
