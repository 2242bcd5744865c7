"""What solvers, instruments and R write."""

import io

import pandas as pd
import pytest

from kohdesign.base.errors import InputError

VALUES = [[1.5, -2.25], [3, 1234.5]]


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


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("names", ["1 2 3", "0 1 2", "3 17 8", "r1 r2 r3"])
def test_row_names_are_read_as_pandas_reads_them(read, delimiter, names):
    rows = zip(names.split(), ["1.5", "3", "4"], ["-2.25", "0.5", "7"], strict=True)
    text = "\n".join(map(delimiter.join, [["x", "y"], *rows]))
    table = read(text)
    expected = pd.read_csv(io.StringIO(text), sep=delimiter)
    assert table.values(["x", "y"]).tolist() == expected.to_numpy().tolist()
    assert "taken for row names" in table.notes[0]


def test_numbered_rows_may_begin_with_a_whole_number(read):
    assert read("x,y\n1,20,0.5\n2,35,0.7\n3,10,0.9\n").columns["x"].tolist() == [20, 35, 10]


@pytest.mark.parametrize(
    "rows",
    [
        "1,5,7 2,5,8 3,5,9",
        "1,0.5,7 2,0.5 3,0.5,9",
        "1,2,5 2,3,5 3,<0,5",
        "0.5,1,5 0.7,2,5",
        "a,1,5 b,2,5",
        "1,1,234.5 2,2,345.5 3,3,456.5",
        "0.1,2.5,0.05 0.2,2.7,0.05 0.3,2.9,0.05",
        "1,2.5,0.05 1,2.7,0.05",
    ],
)
def test_a_cell_too_many_that_may_have_another_cause_is_refused(read, rows):
    with pytest.raises(InputError, match=r"3 cells, but the header has 2.*commas.*row names"):
        read("\n".join(["x,y", *rows.split()]))
