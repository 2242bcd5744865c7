"""The habits of solvers, instruments and R: comment marks, aligned titles, row names, no header."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import isnan
from typing import Any

from kohdesign.base.errors import InputError
from kohdesign.base.names import rows_phrase
from kohdesign.tables.cells import MISSING, parse_number
from kohdesign.tables.column_types import ColumnTypes, split_flag
from kohdesign.tables.sheets import Row, Sheet, is_empty

COMMENT_MARKS = ("#", "%", "!", "//")
_ROWS_SAMPLED = 200
_NUMBERS = re.compile(r"\s*[-+]?\.?\d[-+\d.,;|\seEdD]*")
_WORD_WITH_UNIT = re.compile(r"\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\])(?!\S))?")


def is_commented(row: Row) -> bool:
    """Whether the row begins with a comment mark, other than that of `#N/A` and its like."""
    first = row.cells[0].strip() if isinstance(row.cells[0], str) else ""
    return first.startswith(COMMENT_MARKS) and first.lower() not in MISSING


def only_numbers(row: Row) -> bool:
    return all(isinstance(cell, str) and _NUMBERS.fullmatch(cell) for cell in row.cells)


def is_number(cell: Any) -> bool:
    return any(value is not None and not isnan(value) for value in parse_number(cell))


def with_whole_titles(sheet: Sheet) -> Sheet:
    """Rejoin titles such as `time [s]` that splitting at spaces cut, if the widths then agree."""
    if sheet.delimiter != " ":
        return sheet
    data = [row for row in sheet.rows[-20:] if not is_commented(row) and is_number(row.cells[-1])]
    if not data:
        return sheet
    width = Counter(len(row.cells) for row in data).most_common(1)[0][0]

    def rejoined(row: Row) -> Row:
        mark = row.cells[:1] if row.cells[0] in COMMENT_MARKS else []
        if len(row.cells) - len(mark) > width and not is_number(row.cells[0]):
            line = sheet.lines[row.number - 1].strip().removeprefix("".join(mark)).strip()
            for cells in (_WORD_WITH_UNIT.findall(line), re.split(r"\s{2,}", line)):
                if len(cells) == width:
                    return Row(row.number, [*mark, *cells])
        return row

    return replace(sheet, rows=[rejoined(r) if len(r.cells) > width else r for r in sheet.rows])


def has_row_names(sheet: Sheet, header: Row) -> bool:
    """Whether every row begins with a name that has no title, as R's `write.table` leaves it.

    Such names are distinct, and words or whole numbers. The extra cell must not be one that a
    decimal comma or a digit group could have made, in each row, by splitting a number.
    """
    rows = [row for row in sheet.rows if row.number > header.number]
    if not sheet.delimiter or not rows:
        return False
    if any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return False
    names = [row.cells[0].strip() for row in rows]
    if len(set(names)) < len(names) or all(is_empty(row.cells[-1]) for row in rows):
        return False
    if all(sheet.lines[row.number - 1].lstrip().startswith('"') for row in (header, *rows)):
        return True
    if any(is_number(name) and not name.isdecimal() for name in names):
        return False
    counts = ([str(first + n) for n in range(len(rows))] for first in (0, 1))
    counted = len(rows) > 2 and names in counts
    if sheet.delimiter != "," and (counted or not any(map(is_number, names))):
        return True
    # Beside decimal points, `1,20`, `2,35` and `3,10` are numbered rows, not 1.2, 2.35 and 3.1.
    start = int(counted and any("." in cell for row in rows for cell in row.cells))
    return not all(_may_be_split(row.cells[start:], sheet.delimiter) for row in rows)


def _may_be_split(cells: Sequence[str], delimiter: str) -> bool:
    """Whether two neighbouring cells could be the halves of one number, such as `<0,5`."""
    joined = (left + delimiter + right for left, right in pairwise(cells) if left and right)
    return any(is_number(split_flag(text)[1]) for text in joined)


def by_position(
    sheets: Sequence[Sheet], positions: Mapping[str, int], types: ColumnTypes, notes: list[str]
) -> tuple[Sheet, Row]:
    """Find the first row of values in a file with no header; `positions` count from 1.

    Returns the sheet from that row on, and a blank header for it.
    """

    def fits(row: Row) -> bool:
        if len(row.cells) < max(positions.values()) or is_commented(row):
            return False
        cells = {name: row.cells[position - 1] for name, position in positions.items()}
        return all(
            name in types.labels or types.knows(name, cell) or parse_number(cell) != (None, None)
            for name, cell in cells.items()
        )

    counts = [sum(map(fits, sheet.rows[:_ROWS_SAMPLED])) for sheet in sheets]
    sheet = sheets[counts.index(max(counts))]
    if not max(counts):
        columns = ", ".join(map(str, sorted(set(positions.values()))))
        raise InputError(f"{sheet.label}: no row has values in the columns {columns}")
    if sheet.delimiter is None and sum(map(bool, counts)) > 1:
        raise InputError(f"Several sheets have such columns; name one of them, as in {sheet.label}")
    if sheet.fault:
        raise InputError(f"{sheet.label}, {sheet.fault}")
    start = next(index for index, row in enumerate(sheet.rows) if fits(row))
    # A first row with a typo in it is to be refused, and not skipped like a title.
    while start and _is_like(sheet.rows[start - 1], sheet.rows[start]):
        start -= 1
    if skipped := [row.number for row in sheet.rows[:start] if not is_commented(row)]:
        notes.append(f"{sheet.label}, {rows_phrase(skipped)}: skipped, above the first values.")
    titles = [""] * len(sheet.rows[start].cells)
    return replace(sheet, rows=sheet.rows[start:]), Row(0, titles)


def _is_like(row: Row, data: Row) -> bool:
    numbers = sum(map(is_number, row.cells))
    return not is_commented(row) and len(row.cells) == len(data.cells) <= 2 * numbers
