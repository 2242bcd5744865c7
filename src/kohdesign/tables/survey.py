"""Reading all of a table's columns without a study to name them, for `kohdesign init`."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import listing
from kohdesign.tables.cells import parse_number
from kohdesign.tables.column_types import ColumnTypes, split_flag
from kohdesign.tables.dialects import COMMENT_MARKS, is_commented, is_number, with_whole_titles
from kohdesign.tables.header import ROWS_SEARCHED, Header
from kohdesign.tables.sheets import Sheet, read_sheets, split_sheet
from kohdesign.tables.table import table_in

_WITH_UNIT = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")


@dataclass(frozen=True)
class Column:
    title: str
    words: NDArray[np.object_]  # "" where missing
    numbers: Array | None  # None if the column holds text
    flagged: bool  # whether any cell is `failed` or censored

    @property
    def name_and_unit(self) -> tuple[str, str | None]:
        match = _WITH_UNIT.fullmatch(self.title)
        return (match[1], match[2] or match[3]) if match else (self.title, None)


def survey(reference: Path) -> list[Column]:
    """The titled columns of a file, or of a sheet given as `book.xlsx#Runs`."""
    file, sheet = split_sheet(str(reference))
    options = [(each, _titles(each)) for each in read_sheets(Path(file), (), sheet)]
    # Splitting at spaces is the last resort: it also cuts titles into words.
    best, titles = max(options, key=lambda o: (o[0].delimiter != " " and len(o[1]) > 1, len(o[1])))
    if not titles:
        raise InputError(f"{reference}: {best.fault or 'no header with the names of the columns'}")
    if len(rivals := [each.label for each, found in options if found and each.name]) > 1:
        raise InputError(f"Several sheets hold a table; name one of them: {listing(rivals)}")
    text = table_in([best], titles, types=ColumnTypes(labels=titles))
    numeric = [title for title in titles if _mostly_numbers(text.labels[title])]
    words = [title for title in titles if title not in numeric]
    table = table_in([best], titles, types=ColumnTypes({}, words, numeric, censoring=True))
    kept = np.isin(text.rows, table.rows)
    return [
        Column(title, text.labels[title][kept], table.columns.get(title), title in table.flags)
        for title in titles
    ]


def _titles(sheet: Sheet) -> list[str]:
    """The titles in the fullest row above the first numbers. The earlier of two rows wins."""
    best: list[str] = []
    sheet, rank = with_whole_titles(sheet), (0, False, 0)
    for row in sheet.rows[:ROWS_SEARCHED]:
        commented = is_commented(row)
        if not commented and sum(map(is_number, row.cells)) * 2 >= len(row.cells) and best:
            break
        titles = Header(sheet, row).titles
        titles[0] = titles[0].lstrip("".join(COMMENT_MARKS)).strip()
        titles = [title for title in titles if title and not is_number(title)]
        fits = len(titles) if not commented else min(len(titles), len(sheet.rows[-1].cells))
        # Of comments the last is the header, and of other rows the first.
        if (
            titles
            and (this := (fits, not commented, row.number if commented else -row.number)) > rank
        ):
            best, rank = titles, this
    return [] if sheet.fault or any(is_number(t.split()[0]) for t in best[:1]) else best


def _mostly_numbers(words: NDArray[np.object_]) -> bool:
    """Whether most cells are numbers, so that one typo does not turn a column into levels."""
    filled = [word for word in words[:ROWS_SEARCHED] if word]
    numbers = sum(parse_number(split_flag(word)[1]) != (None, None) for word in filled)
    return 2 * numbers > len(filled) or not filled
