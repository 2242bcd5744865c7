import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.screening.support import about_wrapped_angles, never_negative
from kohdesign.model.choices import ModelChoices

X, T = np.random.default_rng(0).random((2, 50))


def study(simulate, measure=None, **settings):
    x = np.linspace(0, 1, 14)
    return kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"uniform": [0, 1]}},
            "outputs": ["y"],
            "simulations": pd.DataFrame({"x": X, "t": T, "y": simulate(X, T)}),
            "field": pd.DataFrame({"x": x, "y": (measure or simulate)(x, 0.5)}),
        }
        | settings
    )


def phase(x, t):
    return 500 * x + 60 * t


@pytest.mark.parametrize(
    ("simulate", "measure", "jump"),
    [
        (lambda x, t: phase(x, t) % 360, None, "360"),
        (lambda x, t: np.angle(np.exp(1j * np.radians(phase(x, t)))), None, "2π"),
        (phase, lambda x, t: (phase(x, t) + 180) % 360 - 180, "360"),
        (phase, None, None),
        (lambda x, t: 0.63 * phase(x, t), None, None),
        (lambda x, t: 3.1 * np.sin(9 * x + t), None, None),
        (lambda x, t: 20 + 280 * (x > 0.5) + 30 * t, None, None),
    ],
    ids=["degrees", "radians", "the instrument", "unwrapped", "a ramp", "a wave", "a step"],
)
def test_only_what_jumps_by_a_turn_is_called_wrapped(simulate, measure, jump):
    given = study(simulate, measure)
    found = about_wrapped_angles(given, ModelChoices.of(given), fit_emulator)
    assert [f"jumps by {jump}," in each.text for each in found] == [True] * bool(jump)


@pytest.mark.parametrize(
    ("measure", "settings", "marked"),
    [
        (None, {}, True),
        (lambda x, t: np.where(x == 1, -999, x), {}, True),
        (lambda x, t: x - 0.01, {}, False),
        (None, {"outputs": {"y": {"transform": "none"}}}, False),
    ],
    ids=["positive", "a sentinel", "once negative", "overridden"],
)
def test_an_output_is_never_negative_until_something_says_otherwise(measure, settings, marked):
    given = study(lambda x, t: x * t, measure, **settings)
    assert never_negative(given, ModelChoices.of(given))[0].never_negative == ("y",) * marked
