"""Finding the row that carries the study's names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType

from kohdesign.base.errors import InputError
from kohdesign.base.names import fold, listing
from kohdesign.tables.dialects import (
    COMMENT_MARKS,
    has_row_names,
    is_commented,
    is_number,
    only_numbers,
    with_whole_titles,
)
from kohdesign.tables.sheets import Row, Sheet, is_empty

ROWS_SEARCHED = 200
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])\s*$")


@dataclass(frozen=True)
class Header:
    """A sheet's header row, which finds the column of each of the study's names."""

    sheet: Sheet
    row: Row
    aliases: Mapping[str, str | int] = field(default_factory=dict)  # a title, or a position from 1
    row_names: bool = False

    @cached_property
    def titles(self) -> list[str]:
        return [_title(cell) for cell in self.row.cells]

    @property
    def place(self) -> str:
        return f"{self.sheet.label}, row {self.row.number}" if self.row.number else self.sheet.label

    def matches(self, name: str, keep_case: bool = False) -> list[int]:
        """The columns called `name`, or else those so called but for a unit or a leading #."""
        if isinstance(alias := self.aliases.get(name, name), int):
            return [alias - 1] if alias <= len(self.titles) else []
        titles, wanted = self.titles, fold(alias, keep_case)
        return [i for i, title in enumerate(titles) if fold(title, keep_case) == wanted] or [
            i
            for i, title in enumerate(titles)
            if wanted in (unmarked(each, keep_case) for each in (title, _UNIT.sub("", title)))
        ]


def unmarked(title: str, keep_case: bool = False) -> str:
    return fold(title.lstrip("".join(COMMENT_MARKS)), keep_case)


def _title(cell: object) -> str:
    # A spreadsheet stores the header 450 as the number 450.0.
    return (
        "" if is_empty(cell) else f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    )


def find_header(
    sheets: Sequence[Sheet],
    required: Sequence[str],
    aliases: Mapping[str, str | int] = MappingProxyType({}),
) -> Header:
    """The first row that has every required name, in the one sheet that has such a row."""

    def found(header: Header) -> int:
        return sum(bool(header.matches(name)) for name in required)

    numeric_names = any(is_number(str(aliases.get(name, name))) for name in required)

    def first_best(sheet: Sheet) -> Header:
        best, most = Header(sheet, sheet.rows[0], aliases), 0
        for row in sheet.rows[:ROWS_SEARCHED]:
            # A comment such as `# stress against strain` may come before the real header.
            if most == len(required) and (not is_commented(best.row) or _holds_values(row)):
                break
            if not numeric_names and only_numbers(row):
                continue
            count = found(header := Header(sheet, row, aliases))
            if count > most or count == len(required):
                best, most = header, count
        return best

    headers = [first_best(with_whole_titles(sheet)) for sheet in sheets if sheet.rows]
    if not headers:
        fault = sheets[0].fault or f"it is empty; it needs a header with {listing(required)}"
        raise InputError(f"{sheets[0].label}: {fault}")
    # Splitting at spaces is the last resort: it also finds names in the words of a title.
    real = [header for header in headers if header.sheet.delimiter != " "] or headers
    best = max(real, key=lambda header: (found(header), len(header.row.cells)))
    complete = [header for header in headers if found(header) == len(required)]
    if len(best.row.cells) == 1:
        best = max([best, *headers], key=found)
    if best.sheet.delimiter is None and len(complete) > 1:
        raise InputError(
            f"Several sheets have the columns {listing(required)}; name one of them in the "
            f"study: {listing(header.sheet.label for header in complete)}"
        )
    if best.sheet.fault:
        raise InputError(f"{best.sheet.label}, {best.sheet.fault}")
    if has_row_names(best.sheet, best.row):
        return replace(best, row=Row(best.row.number, ["", *best.row.cells]), row_names=True)
    return _without_comment_mark(best)


def _holds_values(row: Row) -> bool:
    return not is_commented(row) and any(map(is_number, row.cells))


def _without_comment_mark(header: Header) -> Header:
    """Drop the # of `# x y`, as NumPy and gnuplot write it, unless the rows fill that column."""
    number, cells = header.row
    if header.sheet.delimiter != " " or cells[0] not in COMMENT_MARKS:
        return header
    below = (row for row in header.sheet.rows if row.number > number)
    if any(len(row.cells) >= len(cells) and not is_commented(row) for row in below):
        return header
    return replace(header, row=Row(number, cells[1:]))
