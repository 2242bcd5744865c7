"""Decimal marks, digit groups and missing values."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kohdesign.base.errors import InputError

XY = ["x", "y"]


@pytest.mark.parametrize(
    "spelling",
    ["", " ", "NA", "N/A", "n.a.", "NaN", "null", "None", "-", "?", "#N/A", "#DIV/0!", "-nan(ind)"],
)
def test_missing_values(read, spelling):
    assert_array_equal(read(f"x,y\n1,{spelling}\n2,3\n").columns["y"], [np.nan, 3])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x,y\n1.250,2\n", [1.25]),
        ("x,y\n１．２５０,2\n3.5,4\n", [1.25, 3.5]),
        ("x;y\n1,250;2\n", [1.25]),
        ("x;y\n1.250;2.5\n", [1.25]),
        ("x;y\n1.250;2,5\n980;3\n", [1250, 980]),
        ('x,y\n"1,250",2.5\n', [1250]),
        ("x\n0,5\n1,25\n", [0.5, 1.25]),
    ],
)
def test_the_other_cells_settle_a_mark_before_three_digits(read, content, expected):
    required = XY if "y" in content else ["x"]
    assert read(content, required).columns["x"].tolist() == expected


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_each_column_settles_its_own_decimal_mark(read, delimiter):
    table = read("x;y\n0,094825;1.5\n10,546;2.125\n".replace(";", delimiter))
    assert table.values(XY).tolist() == [[0.094825, 1.5], [10.546, 2.125]]


@pytest.mark.parametrize("column", ["1,250 2,500", "0,5 1.25 10,546", "3,8 5,5 4.125"])
def test_a_column_that_does_not_settle_its_mark_is_refused_in_a_mixed_table(read, column):
    rows = [f"{cell};1.5;2,5" for cell in column.split()]
    with pytest.raises(InputError, match=r"column 'x'.*do not settle it"):
        read("\n".join(["x;y;z", *rows]), [*XY, "z"])
