"""The tables that we write."""

import csv
import json

import pandas as pd
import pytest

from kohdesign.base.files import provenance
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


@pytest.mark.parametrize(("name", "level"), [("c", "grün"), ("größe", "red"), ("c", "red")])
def test_text_beyond_ascii_gets_the_byte_order_mark_that_excel_needs(tmp_path, name, level):
    write_csv(pd.DataFrame({name: [level]}), path := tmp_path / "out.csv")
    mark = b"" if (name + level).isascii() else b"\xef\xbb\xbf"
    assert path.read_bytes() == mark + f"{name}\n{level}\n".encode()
    assert pd.read_csv(path).to_dict("list") == {name: [level]}
