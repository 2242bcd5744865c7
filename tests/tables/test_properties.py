"""Seeded properties of the table reader."""

import csv
import io
import math
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from kohdesign.base.errors import InputError
from kohdesign.tables.export import write_csv
from kohdesign.tables.table import read_table

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)

NAMES = ["load", "größe", "y"]
finite = st.floats(allow_nan=False, allow_infinity=False)
short = st.integers(-(10**7), 10**7).map(lambda whole: whole / 1000)
number = finite | short
rows = st.lists(st.tuples(number, number, number | st.just(math.nan)), min_size=1, max_size=6)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


@seeded
@given(
    rows=rows,
    marks=st.sampled_from([(",", "."), ("\t", "."), (";", ","), ("|", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(4)),
    spell=st.sampled_from([str, str.upper, str.title, " {} ".format]),
    missing=st.sampled_from(["", "NA", "#N/A", "nan"]),
    remark=st.text('ab ,;"\t|é', max_size=8),
    preamble=st.sampled_from([[], [["Trial 3, second day"], []]]),
)
def test_every_mix_of_forms_gives_the_same_numbers(
    path, rows, marks, encoding, line_end, quoting, order, spell, missing, remark, preamble
):
    delimiter, decimal = marks
    cells = [
        [*(missing if math.isnan(v) else repr(v).replace(".", decimal) for v in row), remark]
        for row in rows
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows(preamble)
    writer.writerows([row[k] for k in order] for row in [[*map(spell, NAMES), "note"], *cells])
    path.write_bytes(text.getvalue().encode(encoding))
    table = read_table(path, NAMES)
    assert_array_equal(table.values(NAMES), rows)
    assert table.rows.tolist() == [len(preamble) + 2 + k for k in range(len(rows))]


@seeded
@given(rows=rows)
def test_written_tables_read_back_to_the_last_bit(path, rows):
    write_csv(pd.DataFrame(rows, columns=NAMES), path)
    table = read_table(path, NAMES)
    assert_array_equal(table.values(NAMES), rows)
    assert table.notes == ()


@seeded
@given(lines=st.lists(st.sampled_from(["1,2", "3,", "NA,NA", "#1,2", "x,y", "m,s"]), max_size=8))
def test_no_row_goes_without_a_word(path, lines):
    path.write_text("\n".join(["x,y", *lines]))
    try:
        table = read_table(path, ["x", "y"])
    except InputError as error:
        assert "'m' is not a number" in str(error)
        return
    places = [note.removeprefix(f"{path}, ").partition(":")[0] for note in table.notes]
    named = [int(word.strip(",")) for place in places for word in place.split()[1:]]
    assert sorted([*table.rows, *named]) == list(range(2, len(lines) + 2))


@seeded
@given(body=st.binary(max_size=40) | st.text('01.,;-e"# \t\nx', max_size=30).map(str.encode))
def test_any_content_gives_a_table_or_an_input_error(path, body):
    path.write_bytes(b"x,y\n" + body)
    with suppress(InputError):
        values = read_table(path, ["x", "y"]).values(["x", "y"])
        assert not np.isnan(values).all(axis=1).any()
