"""Files as they lie: patterns, sheets, other names and other units."""

import re

import openpyxl
import pytest

from kohdesign.base.errors import SizeError
from kohdesign.study.files import file_search, table_files
from kohdesign.study.load import build_study, load_study, study_files
from tests.support.tables import pairs, workbook

XY = ["x", "y"]
RUNS = {"out/run_1.txt": "y\n10\n", "out/run_2.txt": "y\n20\n", "out/run_3.txt": "y\n30\n"}
DESIGN = {"design.txt": "x t\n0 0.1\n5 0.9\n10 0.5\n"}
BY_DESIGN = {"files": "out/run_{run}.txt", "design": "design.txt"}


def test_two_fitting_sheets_must_be_told_apart(save, load, refusal):
    book = {"book.xlsx": workbook(Old=[XY, [1, 2]], New=[XY, [3, 4]])}
    assert re.search("book.xlsx#Old, .*book.xlsx#New", refusal(book, field="book.xlsx"))
    assert load(book, field="book.xlsx#new").field.outputs.tolist() == [[4]]
    assert "the nearest is 'New'" in refusal(book, field="book.xlsx#Newer")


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
