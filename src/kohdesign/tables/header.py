"""Finding the row, and in it the columns, that carry the study's names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from kohdesign.errors import InputError
from kohdesign.names import fold, listing, nearest
from kohdesign.tables.sheets import Row, Sheet, is_empty

_ROWS_SEARCHED = 200
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])\s*$")
_SD_WORDS = ("sd", "std", "stdev", "stddev", "sigma", "se", "sem", "err", "error", "uncertainty")


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: Row

    @property
    def titles(self) -> list[str]:
        return [_title(cell) for cell in self.row.cells]

    @property
    def place(self) -> str:
        return f"{self.sheet.label}, row {self.row.number}" if self.row.number else self.sheet.label

    def matches(self, name: str) -> list[int]:
        """The columns called `name`, or else those so called but for a unit or a leading #."""
        titles, wanted = self.titles, fold(name)
        return [i for i, title in enumerate(titles) if fold(title) == wanted] or [
            i for i, title in enumerate(titles) if fold(_UNIT.sub("", title).lstrip("#")) == wanted
        ]


def _title(cell: object) -> str:
    # A spreadsheet stores the header 450 as the number 450.0.
    return (
        "" if is_empty(cell) else f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    )


def find_header(sheets: Sequence[Sheet], required: Sequence[str]) -> Header:
    """The first row that has every required name, in the one sheet that has such a row."""

    def found(header: Header) -> int:
        return sum(bool(header.matches(name)) for name in required)

    def first_best(sheet: Sheet) -> Header:
        best, most = Header(sheet, sheet.rows[0]), 0
        for row in sheet.rows[:_ROWS_SEARCHED]:
            if (count := found(Header(sheet, row))) > most:
                best, most = Header(sheet, row), count
            if most == len(required):
                break
        return best

    headers = [first_best(sheet) for sheet in sheets if sheet.rows]
    if not headers:
        fault = sheets[0].fault or f"it is empty; it needs a header with {listing(required)}"
        raise InputError(f"{sheets[0].label}: {fault}")
    # Splitting at spaces is the last resort: it also finds names in the words of a title.
    real = [header for header in headers if header.sheet.delimiter != " "] or headers
    best = max(real, key=lambda header: (found(header), len(header.row.cells)))
    complete = [header for header in headers if found(header) == len(required)]
    if found(best) < len(required) and complete and len(best.row.cells) == 1:
        best = complete[0]
    if best.sheet.delimiter is None and len(complete) > 1:
        raise InputError(
            f"Several sheets have the columns {listing(required)}; name one of them in the "
            f"study: {listing(header.sheet.label for header in complete)}"
        )
    if best.sheet.fault:
        raise InputError(f"{best.sheet.label}, {best.sheet.fault}")
    return _without_comment_mark(best)


def _without_comment_mark(header: Header) -> Header:
    """In `# x y`, as NumPy and gnuplot write it, the # is a column only if the rows fill it."""
    number, cells = header.row
    if header.sheet.delimiter != " " or cells[0] != "#":
        return header
    below = (row for row in header.sheet.rows if row.number > number)
    if any(len(row.cells) >= len(cells) and not row.cells[0].startswith("#") for row in below):
        return header
    return Header(header.sheet, Row(number, cells[1:]))


def find_columns(
    header: Header, required: Sequence[str], optional: Sequence[str], notes: list[str]
) -> dict[str, int]:
    titles, columns = header.titles, {}
    for name in (*required, *optional):
        matches = header.matches(name)
        exact = [index for index in matches if titles[index] == name]
        if len(matches) > 1 and len(exact) != 1:
            twins = " and ".join(f"{index + 1} ({titles[index]!r})" for index in matches)
            raise InputError(f"{header.place}: columns {twins} could each be {name!r}; keep one")
        if matches:
            columns[name] = index = (exact or matches)[0]
            if len(matches) > 1 or fold(titles[index]) != fold(name):
                which = f"column {index + 1} ({titles[index]!r})"
                notes.append(f"{header.place}: {which} is read as {name!r}.")
    spare = [title for index, title in enumerate(titles) if title and index not in columns.values()]
    if missing := [name for name in required if name not in columns]:
        raise InputError(_explain_missing(header, missing, spare))
    for name in optional:
        for title in spare:
            if name not in columns and _resembles(title, name):
                notes.append(f"{header.place}: {title!r} is ignored; name it {name!r} to use it.")
    return columns


def _resembles(title: str, name: str) -> bool:
    """Whether a spare column looks like an attempt at an optional one."""
    if name.endswith("_sd"):
        stem, letters = (re.sub(r"\W", "", fold(text)) for text in (name[:-3], title))
        return any(letters in (word, stem + word, word + stem) for word in _SD_WORDS)
    return fold(name) in fold(title)


def _explain_missing(header: Header, missing: Sequence[str], spare: Sequence[str]) -> str:
    def describe(name: str) -> str:
        similar = nearest(name, spare, cutoff=0.6)
        return f"{name!r} (is it {similar!r}?)" if similar else repr(name)

    present = listing((repr(title[:40]) for title in header.titles if title), most=20)
    noun = "column" if len(missing) == 1 else "columns"
    return (
        f"{header.place}: missing {noun} {listing(map(describe, missing))}; "
        f"the header has {present or 'no names'}"
    )
