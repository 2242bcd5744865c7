import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.model.choices import ModelChoices

DECADES, EVEN = np.logspace(0, 4, 21), np.linspace(1, 1e4, 21)


def study(measured=None, tabulated=None, ends=(1, 1e4), scale="auto", **more):
    settings = {
        "parameters": {"a": {"uniform": [1, 2]}},
        "outputs": ["y"],
        "curve": {"along": "f", "range": list(ends), "scale": scale},
    }
    if measured is not None:
        settings["field"] = pd.DataFrame({"f": measured, "y": 1 / (1 + measured)})
    if tabulated is None:
        settings["simulator"] = {"function": lambda f, a: a / (1 + f), "runs": 4}
    else:
        runs = [pd.DataFrame({"a": a, "f": tabulated, "y": a / tabulated}) for a in (1, 1.5, 2)]
        settings["simulations"] = pd.concat(runs)
    return kohdesign.build_study(settings | more)


@pytest.mark.parametrize(
    ("given", "log"),
    [
        ({"measured": DECADES}, True),
        ({"measured": np.outer([1, 10, 100, 1000], np.arange(1, 10)).ravel()}, True),
        ({"measured": EVEN}, False),
        ({"measured": EVEN / 20 + 1}, False),
        ({"measured": EVEN, "scale": "log"}, True),
        ({"measured": DECADES, "scale": "linear"}, False),
        ({"measured": DECADES, "ends": (0, 1e4)}, False),
        ({"measured": DECADES, "model": {"scales": "linear"}}, False),
        ({"measured": DECADES, "model": {"discrepancy": {"lengthscale": 100}}}, False),
        ({}, True),
        ({"ends": (1, 100)}, False),
    ],
)
def test_a_function_is_run_on_the_scale_that_the_model_takes(given, log):
    found = study(**given)
    positions = found.runs.curves[0].positions
    steps = np.diff(np.log(positions) if log else positions)
    assert ModelChoices.of(found).log_axis == log
    assert np.allclose(steps, steps[0])


def test_a_table_of_runs_decides_where_nothing_is_measured():
    assert ModelChoices.of(study(tabulated=DECADES)).log_axis
    assert not ModelChoices.of(study(tabulated=EVEN)).log_axis
    assert ModelChoices.of(study(DECADES, EVEN)).log_axis


def test_a_log_scale_needs_a_positive_range():
    with pytest.raises(kohdesign.InputError, match=r"curve.range.*must be positive"):
        study(ends=(0, 10), scale="log")


def test_zero_is_outside_a_range_of_many_decades():
    found = study(np.append(0, np.logspace(-3, 9, 13)), ends=(1e-3, 1e9))
    assert found.field.curves[0].positions[0] == 1e-3
