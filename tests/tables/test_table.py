"""Tables as people save them give the numbers of the clean file, or a message with the cause."""

import codecs
import datetime
import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign.base.errors import InputError
from kohdesign.tables.table import table_from
from tests.support.tables import workbook

CLEAN = "x,y\n1.5,-2.25\n3,1234.5\n"
VALUES = [[1.5, -2.25], [3, 1234.5]]
XY = ["x", "y"]


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": "x,y,note\n1.5,-2.25,20 °C\n3,1234.5,für\n".encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": "  x      y\n1.5  -2.25\n  3 1234.5\n",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "x;y\n1,5;-2,25\n3;1234,5\n",
    "decimal commas and tabs": "x\ty\n1,5\t-2,25\n3\t1234,5\n",
    "quoted decimal commas": 'x,y\n"1,5","-2,25"\n3,"1234,5"\n',
    "grouped by points": "x;y\n1,5;-2,25\n3;1.234,5\n",
    "grouped by commas": 'x,y\n1.5,-2.25\n3,"1,234.5"\n',
    "grouped by spaces": "x;y\n1,5;-2,25\n3;1\u202f234,5\n",
    "exponents": "x,y\n15e-1,-2.25E+00\n3.,1.2345D3\n",
    "typeset minus": CLEAN.replace("-", "−"),
    "header case and spaces": " X , Y \n1.5, -2.25\n3, 1234.5\n",
    "header order": "y,x\n-2.25,1.5\n1234.5,3\n",
    "extra columns": ',day,x,note,y\n0,Mon,1.5,"a, b",-2.25\n1,Tue,3,"two\nlines",1234.5\n',
    "numbered rows": "id,x,y\n#1,1.5,-2.25\n#2,3,1234.5\n",
    "numbered and aligned": "# x y\n1 1.5 -2.25\n2 3 1234.5\n",
    "empty rows": "\nx,y\n\n1.5,-2.25\n,\n  \n3,1234.5\n\n\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_as_the_clean_file(read, form):
    table = read(FORMS[form])
    assert table.values(XY).tolist() == VALUES
    assert table.notes == ()


NOTED = {
    "title": ("Plot of y against x\n\n" + CLEAN, "row 1: skipped, above the header"),
    "separator line": ("sep=,\n" + CLEAN, "row 1: skipped, above the header"),
    "comment": (CLEAN + "# stopped here\n", "row 4: skipped as a comment"),
    "joined files": ("x,y\n1.5,-2.25\nx,y\n3,1234.5\n", "row 3: skipped as a repeat"),
    "units in the header": (CLEAN.replace("x,y", "x (mm),y [s]"), "('x (mm)') is read as 'x'"),
    "units row": (CLEAN.replace("y\n", "y\nmm,1/s\n"), "row 2: skipped as a row of units"),
    "one bracketed unit": (CLEAN.replace("y\n", "y\n-,[°C]\n"), "row 2: skipped as a row of units"),
    "only a remark": ("x,y,note\n1.5,-2.25,\n,,lunch\n3,1234.5,\n", "row 3: left out"),
    "both decimal marks": ("x;y\n1,5;-2.25\n3;1234,5\n", "is read with a decimal comma"),
}


@pytest.mark.parametrize("form", NOTED)
def test_what_is_skipped_or_assumed_is_said(read, form):
    content, note = NOTED[form]
    table = read(content)
    assert table.values(XY).tolist() == VALUES
    assert any(note in each for each in table.notes)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_numpy_savetxt_with_its_commented_header(read, delimiter):
    text = io.StringIO()
    np.savetxt(text, VALUES, delimiter=delimiter, header=delimiter.join(XY))
    assert read(text.getvalue()).values(XY).tolist() == VALUES


REFUSED = {
    "x;y\n1.250;2\n": "row 2, column 'x': '1.250' could be 1.25 or 1250",
    'x,y\n"1,250",2\n': "row 2, column 'x': '1,250' could be 1.25 or 1250",
    "x;y\n3,8;1,5\n5,5;2,5\n4.125;\n": "row 4, column 'x': '4.125' could be 4.125 or 4125",
    "x,y\n1,5,2,25\n": "row 2: 4 cells, but the header has 2; with decimal commas",
    "x y\n1 2\n3\n": "row 3: 1 cells, but the header has 2; between spaces, write NA",
    "x,y\n1,2\n3,broken\n": "row 3, column 'y': 'broken' is not a number",
    "x,y\nabc,\n1,2\n": "row 2, column 'x': 'abc' is not a number",
    "x,y\n1 mm,2 s\n": "row 2, column 'x': '1 mm' is not a number",
    "x,y\n(1.5),(2)\n": "row 2, column 'x': '(1.5)' is not a number",
    "x,y\n1,2\nmm,s\n": "row 3, column 'x': 'mm' is not a number",
    "x,y\n1,2\ny,x\n3,4\n": "row 3, column 'x': 'y' is not a number",
    "x,y\n1,<0.1\n": "'<0.1' is not a number",
    "x,y\n1,50%\n": "'50%' is not a number",
    "id,x,y\na,1,2\nb,3,4\nMean,2,3\n": "row 4: 'Mean' marks this row as a summary",
    'x,y,note\n1,2,"open\n3,4,\n': "row 2: a quotation mark is never closed",
    "x,y,y\n1,2,3\n": "columns 2 ('y') and 3 ('y') could each be 'y'",
    "x,yy\n1,2\n": "missing column 'y' (is it 'yy'?)",
    "1,2\n3,4\n": "missing columns 'x', 'y'",
    "": "it is empty; it needs a header with x, y",
    "x,y\n1,2\n3,\x004\n5,6\n": "a zero byte in row 3",
    "PK\x03\x04 cut short": "cannot be opened as a workbook",
}


@pytest.mark.parametrize("content", REFUSED)
def test_refusals_name_the_file_and_the_cause(read, content):
    with pytest.raises(InputError, match=f"table.csv.*{re.escape(REFUSED[content])}"):
        read(content)


def test_a_label_on_every_row_is_no_summary(read):
    assert read("kind,x,y\nmean,1.5,-2.25\nmean,3,1234.5\n").values(XY).tolist() == VALUES


def test_excel_with_a_title_gaps_and_numbers_as_text(read):
    rows = [["Welds"], [], [None, "Y ", "X"], [None, -2.25, "1,5"], [], [None, 1234.5, 3]]
    table = read(workbook(Notes=[["nothing here"]], Data=rows))  # saved under a .csv name
    assert table.values(XY).tolist() == VALUES
    assert table.rows.tolist() == [4, 6]


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), True])
def test_an_excel_date_or_boolean_is_no_number(read, cell):
    with pytest.raises(InputError, match=r"row 2, column 'y'.*is not a number"):
        read(workbook(Data=[XY, [1, cell]]))


@pytest.mark.parametrize(
    "value",
    [
        VALUES,
        np.array(VALUES),
        pd.DataFrame({"Y": [-2.25, 1234.5], "note": ["a", None], "x": [1.5, 3]}),
        pd.DataFrame(VALUES, columns=XY).set_index("x"),
        pd.DataFrame(VALUES, columns=XY).convert_dtypes(),
    ],
)
def test_frames_and_arrays(value):
    assert table_from(value, "field", XY).values(XY).tolist() == VALUES


def test_masked_entries_are_missing():
    masked = np.ma.masked_equal([[1, -999], [2, 3]], -999)
    assert_array_equal(table_from(masked, "field", XY).columns["y"], [np.nan, 3])


def test_an_array_of_the_wrong_shape():
    with pytest.raises(InputError, match=r"field: expected the shape \(rows, 2\).*\(2, 3\)"):
        table_from(np.ones((2, 3)), "field", XY)
