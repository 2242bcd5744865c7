"""Picking a sheet's data rows from among titles, comments, units and repeated headers."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from kohdesign.base.errors import InputError
from kohdesign.base.names import fold, rows_phrase
from kohdesign.tables.cells import MISSING, parse_number
from kohdesign.tables.column_types import ColumnTypes
from kohdesign.tables.dialects import COMMENT_MARKS, is_commented, is_number
from kohdesign.tables.header import Header
from kohdesign.tables.sheets import Row, Sheet, is_empty

# Text that does not begin as a number does, apart from 1/s.
_UNIT = re.compile(r"[(\[]?\s*(1/|[^\d\s.,+−(\[-])")
_RULE = re.compile(r"\s*[-=_][-=_+| ]{2,}")
_SUMMARIES = frozenset(
    {"total", "totals", "grandtotal", "sum", "mean", "average", "avg", "median", "stdev"}
)


def data_rows(
    header: Header,
    named: Mapping[str, int],
    required: Sequence[str],
    types: ColumnTypes,
    notes: list[str],
) -> list[Row]:
    """The rows below the header, cut down to the `named` columns, with a note on each oddity."""
    sheet, width = header.sheet, len(header.row.cells)
    columns = list(named.values())
    # A header that is pasted in with suggested rows has the bare names, and no optional column.
    spellings = [
        {
            fold(name),
            fold(title or name),
            *([] if name in required and name not in types.labels else [""]),
        }
        for name, title in zip(named, (header.titles[index] for index in columns), strict=True)
    ]
    first = next((name for name, index in named.items() if index == 0), None)

    ends_in_digit = any(spelling[-1:].isdigit() for spelling in spellings[0])

    def may_repeat(cell: Any) -> bool:  # spares folding each number of a long file
        return ends_in_digit or not (isinstance(cell, str) and cell[-1:].isdigit())

    def is_data(wanted: Sequence[Any]) -> bool:
        return any(map(types.knows, named, wanted))

    def is_comment(cells: list[Any]) -> bool:
        if first is not None and types.knows(first, cells[0]):
            return False
        wanted = [cells[index] if index < len(cells) else None for index in columns]
        numbers = any(map(is_number, wanted)) or is_data(wanted)
        return _is_comment(cells, sheet.delimiter, first in types.labels or first is None, numbers)

    def are_units(wanted: Sequence[Any]) -> bool:
        cells = [cell for name, cell in zip(named, wanted, strict=True) if name not in types.labels]
        return _are_units(cells) and not is_data(wanted)

    rows: list[Row] = []
    whole: list[Row] = []
    oddities: dict[str, list[int]] = {}
    for row in sheet.rows:
        number, cells = row
        if number == header.row.number:
            continue
        wanted = [cells[index] if index < len(cells) else None for index in columns]
        oddity = None
        commented = is_commented(row)
        if number < header.row.number:
            if commented:
                continue
            oddity = "skipped, above the header"
        elif commented and is_comment(cells):
            oddity = "skipped as a comment"
        elif may_repeat(wanted[0]) and all(map(_is_among, wanted, spellings)):
            oddity = "skipped as a repeat of the header"
        elif not rows and _is_rule(cells):
            continue
        elif header.row.number and not rows and are_units(wanted):
            oddity = "skipped as a row of units"
        else:
            rows.append(Row(number, wanted))
            whole.append(row)
            if len(cells) != width:
                _check_width(sheet, row, width)
            if max(columns) >= len(cells):
                oddity = "shorter than the header, so the last cells are read as empty"
            elif (
                sheet.delimiter
                and "\n" in "".join(cells)
                and any(_spans_rows(c, sheet.delimiter, width) for c in cells)
            ):
                oddity = "a quoted cell takes in the next line, so that line is not read as a row"
        if oddity:
            oddities.setdefault(oddity, []).append(number)
    if header.row.number:  # a DataFrame has no footer
        levels = [index for name, index in named.items() if name in types.levels]
        _refuse_summary(sheet, whole, levels)
    notes += [f"{sheet.label}, {rows_phrase(found)}: {what}." for what, found in oddities.items()]
    return rows


def _is_among(cell: Any, spellings: set[str]) -> bool:
    return isinstance(cell, str | None) and fold(cell or "") in spellings


def _is_comment(cells: list[Any], delimiter: str | None, may_be_label: bool, numbers: bool) -> bool:
    """Whether a leading # marks a comment, and not an error value or a label such as #12."""
    first = cells[0].strip()
    if set(first) == {"#"} and len(first) > 2 and numbers:
        return False  # a spreadsheet shows ### for a number that is too wide
    return not (may_be_label and numbers) or (delimiter == " " and first in COMMENT_MARKS)


def _is_rule(cells: list[Any]) -> bool:
    """Whether the row is a line drawn under the header, such as `-----`."""
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in cells)


def _are_units(cells: Sequence[Any]) -> bool:
    """Whether the cells are units: two words, or one in brackets. A lone word may be a typo."""
    texts = [str(cell).strip() for cell in cells if not is_empty(cell)]
    units = [text for text in texts if text.lower() not in MISSING]
    if not all(_UNIT.match(text) and parse_number(text) == (None, None) for text in units):
        return False
    return len(units) > 1 or any(text.startswith(("(", "[")) for text in units)


def _refuse_summary(sheet: Sheet, rows: Sequence[Row], levels: Sequence[int]) -> None:
    """Refuse a last row labelled `Total` or `Mean`, which would otherwise pass for data."""

    def labels(row: Row) -> list[str]:
        cells = (cell for index, cell in enumerate(row.cells) if index not in levels)
        texts = (cell.strip() for cell in cells if isinstance(cell, str))
        return [text for text in texts if fold(text).rstrip(":") in _SUMMARIES]

    if rows and labels(rows[-1]) and not labels(rows[0]):
        raise InputError(
            f"{sheet.label}, row {rows[-1].number}: {labels(rows[-1])[0]!r} marks this row as a "
            "summary of the others; delete the row, or the label if the row is data"
        )


def _spans_rows(cell: str, delimiter: str, width: int) -> bool:
    return "\n" in cell and cell.count(delimiter) >= width - 1


def _check_width(sheet: Sheet, row: Row, width: int) -> None:
    """Refuse a text row with a cell too many or too few, as its values may have shifted."""
    too_long = sheet.delimiter and not all(map(is_empty, row.cells[width:]))
    if too_long or (sheet.delimiter == " " and len(row.cells) < width):
        hint = {
            ",": "; with decimal commas, separate the columns by semicolons",
            " ": "; between spaces, write NA for a missing value",
        }.get(sheet.delimiter or "", "")
        if len(row.cells) == width + 1:
            hint += "; if one column has no title, such as the row names, give it one"
        raise InputError(
            f"{sheet.label}, row {row.number}: {len(row.cells)} cells, "
            f"but the header has {width}{hint}"
        )
