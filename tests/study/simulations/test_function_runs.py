"""A Python function as the simulator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kohdesign import load_study


def simulator(body, signature="x, t", **keys):
    """Changes that give the study this simulator, run at x = 0, 1, ..., 10."""
    source = f"import math\nimport numpy as np\ndef f({signature}):\n    {body}\n"
    return {
        "files": {"m.py": source},
        "simulations": None,
        "field": None,
        "simulator": {"function": "m.py:f", "runs": 11, "grid": ["x"], **keys},
    }


@pytest.mark.parametrize(
    "result",
    [
        "{'z': x * t, 'y': x + t, 'spare': 0}",
        "x + t, x * t",
        "np.column_stack([x + t, x * t])",
        "__import__('pandas').DataFrame({'Z': x * t, 'Y': x + t})",
    ],
)
def test_the_forms_of_a_result(load, result):
    runs = load(**simulator(f"return {result}"), outputs=["y", "z"]).runs
    x, t = runs.inputs, runs.parameters
    assert_array_equal(runs.outputs, np.hstack([x + t, x * t]))


def test_options_printing_and_changes_in_place(load, capsys):
    body = "print('solving'); x *= gain; return x"
    runs = load(**simulator(body, "t, x, gain", options={"gain": 3}, emulate=True)).runs
    assert_allclose(np.sort(runs.inputs[:, 0]), np.arange(11))
    assert_array_equal(runs.outputs, 3 * runs.inputs)
    assert tuple(capsys.readouterr()) == ("", "solving\n")


def test_a_run_that_is_not_finite_is_left_out(load):
    study = load(**simulator("return np.log(x)"))
    assert len(study.runs.inputs) == 10
    assert "left out as failed" in study.notes[0]
    assert "at x=0," in study.notes[0]


@pytest.mark.parametrize(
    ("body", "parts"),
    [
        (
            "assert not np.isclose(x, 7).any(), 'stiff'; return x",
            ["raised AssertionError in line 4: stiff", "at x=7, t="],
        ),
        ("raise SystemExit(3)", ["raised SystemExit in line 4: 3"]),
        ("return x + None", ["raised TypeError in line 4", "in row 1, at x="]),
        ("return math.sqrt(x) + gain", ["NameError in line 4", "for one run, at x=", "TypeError"]),
        ("return np.append(x, 1)", ["11 values for x, t", "the shape (12,) for y; expected (11,)"]),
        ("return math.sqrt(-1 - x)", ["ValueError in line 4: math domain error"]),
        ("pass", ["returned nothing"]),
        ("return x + 1j", ["they are complex"]),
        ("return {'w': x}", ["no 'y', only w"]),
    ],
)
def test_a_faulty_simulator_is_named_with_its_inputs(refusal, body, parts):
    message = refusal(**simulator(body))
    assert message.startswith("m.py:f")
    assert [part for part in parts if part not in message] == []


def test_a_simulator_that_cannot_be_called(refusal):
    assert "must take x, t by keyword" in refusal(**simulator("return a", "a, b"))
    assert "importing it raised SyntaxError" in refusal(**simulator("return ("))
    assert "the nearest is 'f'" in refusal(**simulator("pass", function="m.py:ff"))
    assert 'expected "file.py:function"' in refusal(**simulator("pass", function="m.py"))


def test_two_studies_keep_their_own_modules(load):
    for value in (1, 2):
        changes = simulator("pass", function=f"{value}/m.py:f")
        changes["files"] = {
            f"{value}/m.py": "def f(x, t):\n    import law\n    return 0 * x + law.VALUE\n",
            f"{value}/law.py": f"VALUE = {value}\n",
        }
        assert set(load(**changes).runs.outputs.ravel()) == {value}


def test_the_seed_moves_the_runs_but_not_the_targets(study_file):
    path = study_file(**simulator("return x * t"), targets={"sobol": 8})
    first, again, other = (load_study(path, seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first.runs.outputs, again.runs.outputs)
    assert not np.array_equal(first.runs.parameters, other.runs.parameters)
    assert_array_equal(first.targets, other.targets)
