"""The tables that we write."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign.base.files import provenance
from kohdesign.study.load import load_study
from kohdesign.study.simulations.runs import runs_frame
from kohdesign.tables.export import write_csv
from kohdesign.tables.table import read_table

FORMULAS = ["=1+1", "+x", "-x", "@SUM(A1)", " =A1", "\t=A1"]


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_formula_stays_text_in_the_header_and_in_cells(tmp_path, name, dtype):
    path = tmp_path / "out.csv"
    write_csv(pd.DataFrame({name: [-1.5], "output": pd.Series([name], dtype=dtype)}), path)
    with path.open(newline="") as file:
        assert list(csv.reader(file)) == [[f"'{name}", "output"], ["-1.5", f"'{name}"]]


@pytest.mark.parametrize("name", [*FORMULAS, "a,b", "a;b", 'pipe 2"', "#n", "σ (MPa)", "a\nb"])
def test_awkward_names_read_back(tmp_path, name):
    path = tmp_path / "out.csv"
    write_csv(pd.DataFrame({name: [1.234], "y": [-2.0]}), path)
    assert read_table(path, [name, "y"]).values([name, "y"]).tolist() == [[1.234, -2]]


@pytest.mark.parametrize("first_line", [0, 1], ids=["with the header", "rows only"])
def test_suggested_rows_pasted_into_the_field_table_are_pending(load, tmp_path, first_line):
    settings = [1 / 3, 4.125]
    write_csv(pd.DataFrame({"x": settings, "y": np.nan}), tmp_path / "suggestions.csv")
    pasted = (tmp_path / "suggestions.csv").read_text().splitlines()[first_line:]
    study = load({"field.csv": "\n".join(["x (mm),y,y_sd", "2,1.75,0.1", *pasted])})
    assert study.pending[:, 0].tolist() == settings
    assert study.field.outputs.tolist() == [[1.75]]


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


def test_the_record_goes_beside_the_table(tmp_path):
    write_csv(pd.DataFrame({"x": [1]}), tmp_path / "out.csv", provenance(7, {"draws": 16}))
    record = json.loads((tmp_path / "out.meta.json").read_text())
    assert (record["seed"], record["settings"]) == (7, {"draws": 16})


def test_a_failed_write_leaves_the_earlier_table(save, tmp_path):
    path = save("out.csv", "earlier")
    with pytest.raises(TypeError):
        write_csv(pd.DataFrame({"x": [1]}), path, {"seed": object()})
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"
