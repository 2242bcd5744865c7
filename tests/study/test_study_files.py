"""Files as they lie: patterns, other names and units, designs, and what solvers write."""

import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from kohdesign.base.errors import InputError, SizeError
from kohdesign.study.files import file_search, table_files
from kohdesign.study.load import build_study, load_study, study_files

VALUES = [[1.5, -2.25], [3, 1234.5]]
RUNS = {"out/run_1.txt": "y\n10\n", "out/run_2.txt": "y\n20\n", "out/run_3.txt": "y\n30\n"}
DESIGN = {"design.txt": "x t\n0 0.1\n5 0.9\n10 0.5\n"}
BY_DESIGN = {"files": "out/run_{run}.txt", "design": "design.txt"}


def pairs(rows):
    return np.hstack([rows.inputs, rows.outputs]).tolist()


SOLVERS = {
    "header behind #": "# by solver 2.1\n#   step     x      y\n\n 1  1.5 -2.25\n 2  3 1234.5\n",
    "header behind %": "% Model: beam\n% x      y\n1.5 -2.25\n3 1234.5\n",
    "a comment with the names": "# y against x\nx y\n1.5 -2.25\n3 1234.5\n",
    "titles with spaces": "Step no   x    Wall time   y\n1  1.5  7  -2.25\n2  3  8  1234.5\n",
    "a rule": "x     y\n----- ------\n1.5 -2.25\n3 1234.5\n",
    "fortran": "x y z\n1.5D+00 -2.25D+00 1.0-100\n3.0D0 1.2345D+03 0\n",
    "R's write.csv": '"","x","y"\n"1",1.5,-2.25\n"2",3,1234.5\n',
}
NOTED = {
    "R's write.table": ('"x" "y"\n"1" 1.5 -2.25\n"2" 3 1234.5\n', "taken for row names"),
    "R with commas": ('"x","y"\n"a",1.5,-2.25\n"b",3,1234.5\n', "taken for row names"),
    "units after spaces": ("#x [mm] y[m/s]\n1.5 -2.25\n3 1234.5\n", "is read as 'x'"),
    "units further down": ("x y\n\nmm s\n1.5 -2.25\n3 1234.5\n", "row 3: skipped as a row of"),
    "a restart": ("n x y\n1 1.5 -2.25\n# 7 8\n2 3 1234.5\n", "row 3: skipped as a comment"),
}


@pytest.mark.parametrize("form", SOLVERS)
def test_what_solvers_write(read, form):
    table = read(SOLVERS[form])
    assert (table.values(["x", "y"]).tolist(), table.notes) == (VALUES, ())


@pytest.mark.parametrize("form", NOTED)
def test_what_is_assumed_of_them_is_said(read, form):
    table = read(NOTED[form][0])
    assert table.values(["x", "y"]).tolist() == VALUES
    assert NOTED[form][1] in table.notes[0]


def test_a_long_fortran_exponent(read):
    assert read("x y\n1.5-100 2.0+101\n").values(["x", "y"]).tolist() == [[1.5e-100, 2e101]]


def test_decimal_commas_are_not_taken_for_row_names(read):
    with pytest.raises(InputError, match="3 cells, but the header has 2"):
        read("x,y\n1,5,7\n2,5,8\n3,5,9\n")


@pytest.mark.parametrize("columns", [{"x": 3, "y": 1}, ["y", None, "x"]])
@pytest.mark.parametrize(
    "content", ["# 2 of 3\n1 a 3\n2.5 b 4\n", "1;a;3\n2,5;b;4\n", "1,a,3\n2.5,b,4\n"]
)
def test_columns_by_position(load, content, columns):
    study = load({"f.txt": content}, field={"files": "f.txt", "columns": columns})
    assert (pairs(study.field), study.notes) == ([[3, 1], [4, 2.5]], ())


def test_names_constants_and_units_in_a_stack(load):
    files = {"old.csv": "Load,Reading,y_sd\n2,1500,100\n4,<500,\n", "new.csv": "y\n7\n"}
    old = {"files": "old.csv", "columns": {"x": "load", "y": "Reading"}, "multiply": {"y": -0.001}}
    study = load(files, field=[old, {"files": "new.csv", "constants": {"x": 9}}, "field.csv"])
    assert pairs(study.field) == [[2, -1.5], [4, -0.5], [9, 7], [2, 1.75], [8, 3.25]]
    assert study.field.sd[0, 0] == 0.1
    assert study.field.beyond[:, 0].tolist() == [0, 1, 0, 0, 0]
    assert study.field.place([2]).endswith("new.csv, row 2")
    assert study.notes == ()
    assert build_study(study.spec.model_dump(), base=study.sources[0].parent).spec == study.spec


def test_values_come_from_the_files_names(study_file):
    names = ["a-1-2.5K-1e-2", "b-10K-1e0", "b-9K-0.5", ".c-1K-1", "~$b-9K-0.5"]
    files = {f"[c]/{name}.csv": "y (mm)\n4\n" for name in names}
    files["runs.csv"] = "x,r,t,y\n0,0,0,1\n10,1,1,2\n"
    inputs = {"x": [0, 10], "r": [0, 1]}
    path = study_file(files, inputs=inputs, field={"files": "[c]/*-{X}K-{r}.csv"})
    study = load_study(path)
    assert study.field.inputs.tolist() == [[2.5, 0.01], [9, 0.5], [10, 1]]
    [note] = study.notes
    assert note.endswith("is read as 'y'. Likewise in 2 more.")
    assert len(study_files(path)) == 5
    assert set(study_files(path)) == set(study.sources)


def test_each_file_is_a_curve_of_its_own(load):
    files = {"runs.csv": "x,t,s,y\n0,0,0,1\n10,1,0,2\n"}
    files |= {f"5_{k}.csv": f"s,y\n0,{k}\n" for k in (1, 2)}
    study = load(files, curve={"along": "s", "range": [0, 0]}, field="{x}_*.csv")
    assert pairs(study.field) == [[5, 1], [5, 2]]


def test_sheets_are_stacked(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["nothing"])
    for x in (2, 7):
        sheet = book.create_sheet(f"at {x}")
        sheet.append(["y"])
        sheet.append([10 * x])
    book.save(tmp_path / "book.xlsx")
    assert pairs(load(field="book.xlsx#at {x}").field) == [[2, 20], [7, 70]]


def test_a_design_gives_each_run_its_row(load):
    study = load(RUNS | DESIGN | {"out/run_2.txt": ""}, simulations=BY_DESIGN)
    assert pairs(study.runs) == [[0, 10], [10, 30]]
    assert study.runs.parameters.tolist() == [[0.1], [0.5]]
    assert "run_2.txt: empty" in study.notes[0]
    assert "design.txt, row 3: left out, with no results (run 2)" in study.notes[1]


def test_a_design_that_numbers_its_runs_is_followed(load):
    design = {"design.txt": "run,x,t\n3,0,0.1\n1,5,0.9\n2,10,0.5\n"}
    assert pairs(load(RUNS | design, simulations=BY_DESIGN).runs) == [[5, 10], [10, 20], [0, 30]]


@pytest.mark.parametrize(
    ("files", "source", "cause"),
    [
        ({}, {"files": "out/*.csv"}, "No file fits the pattern 'out/*.csv'; "),
        ({}, {"files": "gone/*.csv"}, "gone is missing or empty"),
        ({"out/run_4.txt": "y\n1\n"}, BY_DESIGN, "run_4.txt: run 4 has no row in"),
        ({"out/run_0.txt": "y\n1\n"}, BY_DESIGN, "run_0.txt: run 0 has no row in"),
        ({"out/run_old.txt": "y\n1\n"}, BY_DESIGN, "run_old.txt: the name fits the pattern"),
        ({"out/run_2.txt": "z\n1\n"}, BY_DESIGN, "run_2.txt, row 1: missing column 'y'"),
        ({"a.txt": "1 2 3\n"}, "a.txt", "give positions, as in `columns: {x: 1, t: 2, y: 3}`"),
        (
            {"a.txt": "1,0.o,3\n2,0.5,4\n3,1,5\n"},
            {"files": "a.txt", "columns": ["x", "t", "y"]},
            "a.txt, row 1, column 2: '0.o' is not a number",
        ),
        (
            {"a.txt": "#N/A,0,3\n2,0.5,4\n3,1,5\n"},
            {"files": "a.txt", "columns": ["x", "t", "y"]},
            "a.txt, row 1, column 'x': the value is missing",
        ),
        ({}, {"files": "runs.csv", "columns": {"y": "Force"}}, "missing column 'Force'"),
        ({}, {"files": "runs.csv", "columns": {"Force": "y"}}, "the study's name comes first"),
        ({}, {"files": "runs.csv", "columns": {"y": 0}}, "a title or a position from 1"),
        ({}, {"file": "runs.csv"}, "unknown key 'file'; the nearest is 'files'"),
        ({}, {"files": "runs.csv", "multiply": {"y": 0}}, "the factor cannot be zero"),
        ({}, {"files": "runs.csv", "constants": {"x": "big"}}, "'big' is not a number"),
    ],
)
def test_refusals(refusal, files, source, cause):
    assert cause in refusal(RUNS | DESIGN | files, simulations=source)


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [
        (file_search, "MAX_FILES", 2),
        (file_search, "MAX_TABLE_BYTES", 50),
        (table_files, "MAX_TABLE_ROWS", 4),
    ],
)
def test_limits_are_met_before_the_last_file_is_read(load, monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(SizeError):
        load(RUNS | DESIGN | {"out/run_3.txt": "\x00 broken" * 9}, simulations=BY_DESIGN)


def test_overrides_switch_between_files_and_generated_points(study_file):
    path = study_file(candidates={"files": "field.csv", "multiply": {"x": 0.5}})
    changes = {"candidates": {"grid": 2}, "targets": {"files": "field.csv"}}
    study = load_study(path, overrides=changes)
    assert (study.candidates.tolist(), study.targets.tolist()) == ([[0], [10]], [[2], [8]])


def test_a_table_is_sought_in_the_data_folders_only_if_it_is_not_beside_the_study(study_file, save):
    data = save("data/field.csv", "x,y\n1,1\n").parent
    save("data/more_1.csv", "x,y\n3,3\n")
    path = study_file(field={"files": ["field.csv", "more_*.csv"]})
    assert load_study(path, data_dirs=[data]).field.inputs.tolist() == [[2], [8], [3]]


@pytest.fixture
def real(repository):
    data = Path(os.environ.get("KOHDESIGN_DATA", repository.parent / "shared/data"))
    if not data.is_dir():
        pytest.skip("other people's measurements are not at hand")
    return lambda name: (load_study(repository / "studies/real" / name, data_dirs=[data]), data)


@pytest.mark.parametrize(
    ("name", "experiments", "settings"),
    [
        ("ti64/study.yaml", 46, 46),
        ("balls/study.yaml", 20, 8),
        ("balls/workbook.yaml", 22, 11),
        ("spotweld/study.yaml", 120, 12),
        ("balldrop/study.yaml", 63, 21),
        ("pipe/study.yaml", 59, 59),
    ],
)
def test_the_real_studies_load_without_warnings(real, name, experiments, settings):
    study, _ = real(name)
    inputs = study.field.inputs
    assert (len(inputs), len(np.unique(inputs, axis=0)), study.notes) == (experiments, settings, ())


def test_the_flyer_plates_runs_are_those_that_numpy_reads(real):
    study, data = real("cuflyer/study.yaml")
    assert_allclose(study.runs.parameters, np.loadtxt(data / "cuflyer/design.txt", skiprows=1))
    [path] = (data / "cuflyer/runs").glob("*_0734_*")
    _, time, _, velocity = np.loadtxt(path).T
    curve = study.runs.curves[733]
    assert_allclose(curve.values[:, 0], 1e4 * np.interp(curve.positions, time, velocity))
    measured = np.loadtxt(data / "cuflyer/ofhc-cu-symmetric-impact.txt")
    assert_allclose(study.field.curves[0].positions, np.unique(measured[:, 0]))
