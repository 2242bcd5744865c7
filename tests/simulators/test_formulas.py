"""A formula in the study file as the simulator."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kohdesign import InputError, build_study
from kohdesign.study.files.references import References
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.simulations.function_runs import simulator_function


def study_of(formula, outputs=("time",), study=(), **keys):
    settings = {
        "inputs": {"height": [0.2, 4]},
        "parameters": {"g": {"normal": [10, 1]}},
        "outputs": list(outputs),
        "simulator": {"formula": formula, "runs": 8} | keys,
    }
    return build_study(settings | dict(study))


def test_one_formula_is_rebuilt_from_the_stored_settings_alone():
    study = study_of("sqrt(2 * height / g) + delay", options={"delay": 0.5})
    assert_allclose(
        study.runs.outputs, np.sqrt(2 * study.runs.inputs / study.runs.parameters) + 0.5
    )
    stored = StudySpec.model_validate(study.spec.model_dump(mode="json", exclude_none=True))
    for simulate in (study.simulate, simulator_function(References(stored, Path("gone"), {}))):
        assert_allclose(simulate(np.array([[4.0, 8.0]])), [[1.5]])


def test_formulas_by_output_with_levels_a_curve_and_names_that_differ_in_case():
    inputs = {"T": [1, 2], "ball": {"levels": ["cork", "steel"]}}
    formulas = {"V": "3", "v": "where(ball == 'steel', g * t, T)"}
    more = {"inputs": inputs, "curve": {"along": "t", "range": [0, 1]}}
    simulate = study_of(formulas, ["v", "V"], more).simulate
    assert_allclose(simulate(np.array([[1.5, 0, 9, 0.5], [1.5, 1, 9, 0.5]])), [[1.5, 3], [4.5, 3]])


def test_an_unused_parameter_is_named():
    assert "does not use 'g'" in study_of("height / 9.81").notes[0]


@pytest.mark.parametrize(
    ("formula", "keys", "message"),
    [
        ("hieght / g", {}, r"simulator\.formula: in 'hieght / g'.*the nearest is 'height'"),
        ({"time": "height /"}, {}, r"simulator\.formula\.time: .*missing at the end"),
        ("height > g", {}, "true or false, where a number is needed"),
        ({"tmie": "g"}, {}, "unknown output 'tmie'"),
        ("g", {"outputs": ["a", "b"]}, "a formula for each output"),
        (["g"], {}, r"simulator\.formula: expected text"),
        ("g * c", {"options": {"c": "two"}}, "needs a number, but found 'two'"),
        ("g", {"function": "m.py:f"}, "exactly one of"),
        ("g", {"vectorized": False}, "goes with `function`"),
        ("g", {"emulate": "maybe"}, "emulate: expected true, false or auto, but found 'maybe'"),
    ],
)
def test_mistakes_are_named_with_their_key(formula, keys, message):
    with pytest.raises(InputError, match=message):
        study_of(formula, **keys)
