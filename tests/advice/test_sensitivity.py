"""Sobol indices against closed forms."""

import numpy as np
import pytest

from kohdesign.advice.sensitivity import sobol_indices
from tests.support.unsampled import unsampled_fit

UNIT = {"uniform": [0, 1]}


@pytest.mark.parametrize(("emulate", "tolerance"), [(False, 0.02), (True, 0.03)])
def test_the_ishigami_function(emulate, tolerance):
    def ishigami(x1, x2, x3):
        return 1000 + np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2

    turn = [-np.pi, np.pi]
    factors = {"inputs": {"x1": turn, "x2": turn}, "parameters": {"x3": {"uniform": turn}}}
    found = sobol_indices(unsampled_fit(ishigami, emulate, 250, **factors))[0]
    first, second, joint = (1 + 0.02 * np.pi**4) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    parts = np.array([[first, first + joint], [second, second], [0, joint]])
    assert found == pytest.approx(parts / (first + second + joint), abs=tolerance)


def test_each_factor_varies_as_it_is_declared():
    def simulate(metal, dose, count, fixed, k, shift):
        y = 2.0 * (metal == "tin") + np.log10(dose) + count + fixed + np.log(k) + shift
        return y, 0 * y + 0.1

    inputs = {
        "metal": {"levels": ["tin", "zinc", "lead"]},
        "dose": {"log": [1, 1e4]},
        "count": {"integer": [1, 3]},
        "fixed": [2, 2],
    }
    parameters = {"k": {"lognormal": [0, 0.5]}, "shift": {"normal": [0, 1.5]}}
    fit = unsampled_fit(simulate, inputs=inputs, parameters=parameters, outputs=["y", "flat"])
    found, variances = sobol_indices(fit), np.array([8 / 9, 16 / 12, 2 / 3, 0, 0.25, 2.25])
    assert pytest.approx(np.tile(variances / variances.sum(), (2, 1)), abs=0.01) == found[0].T
    assert np.isnan(found[1]).all()


@pytest.mark.parametrize("emulate", [False, True])
def test_a_curve_counts_whole_and_not_by_its_mean(emulate):
    def simulate(x, a, s):
        return 100 * s + x + 2 * a * np.sin(2 * np.pi * s)

    curve = {"along": "s", "range": [0, 1]}
    fit = unsampled_fit(
        simulate, emulate, inputs={"x": [0, 1]}, parameters={"a": UNIT}, curve=curve
    )
    assert sobol_indices(fit)[0, :, 1] == pytest.approx([1 / 3, 2 / 3], abs=0.02)
