"""Encodings, and files that are not there."""

import pytest

from kohdesign.base.errors import InputError
from kohdesign.tables.table import read_table

CLEAN = "x,y\n1.5,-2.25\n3,1234.5\n"
VALUES = [[1.5, -2.25], [3, 1234.5]]
XY = ["x", "y"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("température", "cp1252"), ("длина", "cp1251"), ("温度", "gbk"), ("größe", "mac_roman")],
)
def test_names_are_found_in_any_code_page(read, name, encoding):
    table = read(CLEAN.replace("x", name).encode(encoding), [name, "y"])
    assert table.values([name, "y"]).tolist() == VALUES


def test_a_row_added_in_a_code_page_leaves_the_utf8_header_readable(read):
    content = "größe,y,note\n1.5,-2.25,\n".encode() + "3,1234.5,für\n".encode("cp1252")
    assert read(content, ["größe", "y"]).values(["größe", "y"]).tolist() == VALUES


def test_a_missing_file_names_its_likely_neighbour(save):
    with pytest.raises(InputError, match=r"no such file; did you mean 'fields\.csv'"):
        read_table(save("fields.csv", CLEAN).with_name("field.csv"), XY)
