"""Loading a whole study."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign.advice.request import prepare
from kohdesign.advice.summary import summary
from kohdesign.base.errors import InputError
from kohdesign.design.domain import Domain
from kohdesign.study.load import build_study, load_study, study_files
from kohdesign.study.simulations.runs import runs_frame
from kohdesign.tables.export import write_csv


def test_stored_runs_give_the_same_study(study_file, tmp_path):
    path = study_file(
        {"m.py": "f = lambda x, t: x / t\ng = lambda x: x\n"},
        simulations=None,
        simulator={"function": "m.py:f", "runs": 8},
        truth={"function": "m.py:g", "noise_sd": 1},
        field={"maximin": 3},
    )
    fresh = load_study(path)
    write_csv(runs_frame(fresh), tmp_path / "stored.csv")
    stored = load_study(path, simulations=tmp_path / "stored.csv")
    assert_array_equal(runs_frame(stored), runs_frame(fresh))
    assert_array_equal(stored.field.outputs, fresh.field.outputs)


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


def test_without_candidates_a_study_has_its_ranges_searched(load):
    study = load(candidates=None)
    assert len(prepare(study).targets) == 3
    assert Domain.of(prepare(study, 1)).searched


def test_a_study_without_inputs(load):
    study = load({"field.csv": "y\n2.5\n"}, inputs=None, candidates=None, targets=None)
    assert study.targets.shape == study.field.inputs.shape == (1, 0)
    assert summary(study)["measurements"] == "1 at 1 setting"
    with pytest.raises(InputError, match="needs `inputs`"):
        prepare(load({"field.csv": "y\n"}, inputs=None), 1)


def test_a_studys_files_are_listed_without_running_them(study_file):
    files = {"m.py": "import law\nraise SystemExit\n", "law.py": "", "unused.py": ""}
    path = study_file(files, simulations=None, simulator="m.py:f")
    names = {file.name for file in study_files(path)}
    assert names == {"study.yaml", "field.csv", "m.py", "law.py"}


def test_loading_does_not_import_torch(study_file):
    code = (
        "import sys; from kohdesign.study.load import load_study; "
        "load_study(sys.argv[1]); print('torch' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, study_file()], text=True)
    assert printed.strip() == "False"
