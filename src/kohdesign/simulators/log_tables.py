"""Finding a result's table among the lines that a solver logs before and after it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from kohdesign.base.names import fold

_NUMBER = re.compile(r"[-+−]?(?:[.,]?\d[\d.,]*(?:[ed]?[-+]?\d+)?|nan?|inf(?:inity)?)", re.I)
_DELIMITER = re.compile(r"[,;|\t]")
_CELL = re.compile(r"[^\s,;|\"]+")
_COMMENT = re.compile(r"\s*(?:[#%!]|//|[-=_+| ]*$)")  # also a rule, and an empty line
_LONGEST_LINE = 100_000


@dataclass
class LoggedTable:
    """A header, and the rows of values that follow it wherever it is printed."""

    header: str
    line: int  # of the header, from 1
    titles_found: int
    words: tuple[int, ...]  # the positions of a row's cells that are not numbers
    width: int  # the number of cells in the first row
    rows: list[str] = field(default_factory=list)
    stray_line: int | None = None  # of a row like these that stands apart from them


def logged_tables(path: Path, titles: Sequence[str], width: int) -> list[LoggedTable]:
    """The tables in a text file whose headers have the most of `titles`, in one pass over it.

    A row has at least `width` numbers. Without titles, every stretch of such rows is a table.
    """
    patterns = [_title_pattern(title) for title in titles]
    any_title = re.compile("|".join(pattern.pattern for pattern in patterns), re.I)
    numeric_titles = any(map(_NUMBER.fullmatch, titles))
    tables: dict[str | int, LoggedTable] = {}
    header, header_line, found = "", 0, 0  # the last line that could be a header, and its titles
    has_units = False  # whether a line has come since, as one line of units may
    table, last = None, None  # the table that is being read, and the last one that was
    for number, line in enumerate(_lines(path), 1):
        if not (last or found or any_title.search(line)):
            continue  # most of a log, at a fraction of the cost
        cells = _CELL.findall(line)
        words = tuple(index for index, cell in enumerate(cells) if not _NUMBER.fullmatch(cell))
        is_row = len(cells) - len(words) >= width
        if last and is_row and words == last.words:
            if table:
                table.rows.append(line)
                continue
            if titles and not found and len(cells) == last.width:
                last.stray_line = last.stray_line or number
        could_be_header = len(words) == len(cells) or numeric_titles
        count = sum(bool(pattern.search(line)) for pattern in patterns) if could_be_header else 0
        if not count and _COMMENT.match(line):
            continue
        table = None
        # Between spaces, any two sentences of a log could pass for a header and a row with words.
        delimited = found and _DELIMITER.search(header) and _DELIMITER.search(line)
        if is_row and (found or not titles) and (delimited or not words):
            new = LoggedTable(header, header_line if found else number, found, words, len(cells))
            table = last = tables.setdefault(header or number, new)
            table.rows.append(line)
            found = 0
        elif count >= found or has_units:
            header, header_line, found, has_units = line if count else "", number, count, False
        else:
            has_units = True
    most = max((table.titles_found for table in tables.values()), default=0)
    return [table for table in tables.values() if table.titles_found == most]


def _lines(path: Path) -> Iterator[str]:
    with path.open(encoding="utf-8-sig", errors="surrogateescape") as file:
        yield from iter(lambda: file.readline(_LONGEST_LINE), "")


def _title_pattern(title: str) -> re.Pattern[str]:
    """The title as a word of its own, in any of the spellings that a header may have."""
    letters = r"[\s_-]*".join(map(re.escape, fold(title)))
    return re.compile(rf"(?<![^\W_]){letters}(?![^\W_])", re.I)
