"""What the rows of a study's tables mean."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign.study.load import build_study, load_study

NAN = np.nan


def test_a_clean_study_has_its_numbers_and_no_notes(load):
    study = load()
    assert study.runs.inputs.tolist() == [[0], [5], [10]]
    assert study.runs.parameters.tolist() == [[0.1], [0.9], [0.5]]
    assert study.runs.outputs.tolist() == [[1.5], [2.5], [3.5]]
    assert study.field.outputs.tolist() == [[1.75], [3.25]]
    assert study.notes == ()
    assert {path.name for path in study.sources} == {"study.yaml", "runs.csv", "field.csv"}


def test_loading_leaves_the_folder_as_it_was(study_file, tmp_path):
    files = {"m.py": "from law import f\n", "law.py": "def f(x, t):\n    return x * t\n"}
    path = study_file(files, simulations=None, simulator={"function": "m.py:f", "runs": 4})
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    load_study(path)
    assert set(tmp_path.iterdir()) == set(before)
    assert all(file.read_bytes() == content for file, content in before.items())


@pytest.mark.parametrize("output", ["", "NaN", "inf", "#NUM!"])
def test_a_failed_run_is_left_out_and_named(load, output):
    study = load({"runs.csv": f"x,t,y\n0,0.1,1\n\n4,0.3,{output}\n10,0.9,3\n"})
    assert study.runs.outputs.tolist() == [[1], [3]]
    [note] = study.notes
    assert "runs.csv, row 4: left out as failed" in note
    assert "x=4, t=0.3" in note


def test_sd_is_known_exact_or_estimated(load):
    study = load({"field.csv": "x,y,Y SD\n1,5,0.9\n2,6,0\n3,7,\n"})
    assert_array_equal(study.field.sd, [[0.9], [0], [NAN]])


def test_pending_and_partly_measured_rows(load):
    files = {
        "runs.csv": "x,t,y,z\n0,0,1,2\n10,1,3,4\n",
        "field.csv": "x,y,z,z_sd\n1,5,,0.5\n2,,,\n3,,7,0.25\n",
    }
    study = load(files, outputs=["y", "z"])
    assert study.pending.tolist() == [[2]]
    assert study.field.inputs.tolist() == [[1], [3]]
    assert_array_equal(study.field.outputs, [[5, NAN], [NAN, 7]])
    assert_array_equal(study.field.sd, [[NAN, NAN], [NAN, 0.25]])
    assert "field.csv, row 3: 1 pending experiment" in study.notes[0]


@pytest.mark.parametrize("changes", [{"field": None}, {"files": {"field.csv": "x,y\n"}}])
def test_no_measurements_yet(load, changes):
    study = load(**changes)
    assert study.field.inputs.shape == study.field.sd.shape == study.pending.shape == (0, 1)


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ({"field.csv": "x,y\n2,1\n12,3\n"}, "row 3: 'x' is outside the declared range, 0 to 10"),
        (
            {"runs.csv": "x,t,y\n0,0,1\n5,1,2\n"},
            "row 3: 'x' is outside the range of the simulator runs, 0 to 5",
        ),
        ({"field.csv": "x,y,y_sd\n2,1,0\n2,3,0\n"}, "rows 2, 3: 'y' differs at one setting"),
        ({"runs.csv": "x,t,y\n0,1,1\n10,1,2\n"}, "'t' never varies"),
    ],
)
def test_doubtful_rows_are_kept_with_a_warning(load, files, note):
    study = load(files)
    assert len(study.field.inputs) == 2
    assert any(note in each for each in study.notes)


@pytest.mark.parametrize(
    ("prior", "share"),
    [
        ({"uniform": [0, 10]}, "10%"),
        ({"loguniform": [1, 16]}, "25%"),
        ({"normal": [1, 1]}, "34%"),
        ({"lognormal": [0, 0.6931]}, "34%"),
    ],
)
def test_runs_that_cover_little_of_the_prior(load, prior, share):
    [note] = load({"runs.csv": "x,t,y\n0,1,1\n10,2,2\n"}, parameters={"t": prior}).notes
    assert f"'t' runs from 1 to 2, which is {share} of its prior" in note


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("runs.csv", "x,y\n1,2\n3,4\n", "row 1: missing column 't'"),
        ("runs.csv", "x,t,y\n1,,2\n3,1,4\n", "row 2, column 't': the value is missing"),
        ("runs.csv", "x,t,y\n1,0,2\n3,1,\n", "at least 2 simulator runs are needed, but 1 of"),
        ("field.csv", "x,y\n1,2\n3,high\n", "row 3, column 'y': 'high' is not a number"),
        ("field.csv", "x,y\n,2\n", "row 2, column 'x': the value is missing"),
        ("field.csv", "x,y\n1,inf\n", "row 2, column 'y': the value is infinite"),
        ("field.csv", "x,y,y_sd\n1,2,-1\n", "row 2, column 'y_sd': a standard deviation cannot"),
        ("points.csv", "x\n", "there are no rows"),
        ("points.csv", "x,cost\n1,2\n2,0\n", "row 3, column 'cost': a cost must be positive"),
        ("points.csv", "x,cost\n1,2\n2,\n", "row 3, column 'cost': the value is missing"),
    ],
)
def test_unusable_tables(refusal, name, content, cause):
    message = refusal({"points.csv": "x\n1\n", name: content}, candidates="points.csv")
    assert name in message
    assert cause in message


def test_candidates_keep_their_order_duplicates_and_costs(load):
    study = load({"c.csv": "Cost,x\n2,7\n0.5,1\n3,7\n"}, candidates="c.csv", targets="c.csv")
    assert study.candidates.tolist() == study.targets.tolist() == [[7], [1], [7]]
    assert study.cost.tolist() == [2, 0.5, 3]
    assert "row 4: duplicate" in study.notes[0]


def test_a_wholly_empty_cost_column_means_equal_costs(load):
    study = load({"c.csv": "x,cost\n1,\n2,\n"}, candidates="c.csv")
    assert study.cost is None
    assert "all candidates cost the same" in study.notes[0]


def test_a_study_from_python_objects():
    study = build_study(
        {
            "inputs": {"x": np.array([0.0, 10.0])},
            "outputs": "y",
            "simulator": lambda x: 2 * x,
            "field": pd.DataFrame({"x": [1, 2], "y": [2.5, None]}),
            "candidates": np.array([3.0, 4.0]),
        }
    )
    assert_array_equal(study.runs.outputs, 2 * study.runs.inputs)
    assert study.runs.parameters.shape == (60, 0)
    assert (study.field.outputs.tolist(), study.pending.tolist()) == ([[2.5]], [[2]])
    assert study.candidates.tolist() == [[3], [4]]
