"""A table's file as rows of cells, before anything is known about its header."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from kohdesign.base.errors import InputError, SizeError
from kohdesign.base.names import fold, unknown
from kohdesign.tables.text import decode_code_page, decode_unicode, read_bytes
from kohdesign.tables.unreadable import Unreadable
from kohdesign.tables.workbooks.formats import DAMAGE, open_workbook
from kohdesign.tables.workbooks.grid import MAX_CELLS, Grid, TooLargeError

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WITH_SHEET = re.compile(r"(.+\.(?:xls[xmb]?|ods))#(.+)", re.IGNORECASE)

# The first wins a tie, which arises with one column. There a comma can only be a decimal mark.
DELIMITERS = ("\t", ";", ",", "|", " ")
_FILLED_LINE = re.compile(r"[^\s,;|].*")
_BLANKS = " \t\n\u00a0\u200b\u3000"
_END = "\x00end"


class Row(NamedTuple):
    number: int  # as the user's editor or spreadsheet shows it
    cells: list[Any]


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook, or a text file split at one of the possible delimiters."""

    label: str
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None
    fault: str | None = None  # why the rows stop early; it matters only if this sheet is used
    name: str | None = None  # in a workbook
    lines: Sequence[str] = ()  # of a text file


def is_empty(cell: Any) -> bool:
    if isinstance(cell, Unreadable):
        return cell.blank
    return cell is None or (isinstance(cell, str) and not cell.strip(_BLANKS))


def split_sheet(reference: str) -> tuple[str, str | None]:
    """Split `book.xlsx#Runs` into the file and the sheet."""
    match = _WITH_SHEET.fullmatch(reference)
    return (match[1], match[2]) if match else (reference, None)


def read_sheets(
    path: Path, names: Sequence[str], sheet: str | None = None, most_rows: int = MAX_ROWS
) -> list[Sheet]:
    """A workbook's sheets, or a text file split once at each possible delimiter.

    The content decides the format, as extensions often mislead. `names` are words that the file
    should hold, by which a legacy code page is recognised.
    """
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise SizeError(f"{path}: {_too_large(f'more than {MAX_BYTES // 10**6} MB')}")
    content = read_bytes(path)
    if content.startswith(_WORKBOOK_MARKS):
        return _workbook(path, content, sheet, most_rows)
    text = decode_unicode(content)
    if text is None:
        text = decode_code_page(content, names)
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{path}: not a CSV, TSV or Excel file, or a damaged one (a zero byte in row {line})"
        )
    if text.count("\n") >= most_rows and any(islice(_FILLED_LINE.finditer(text), most_rows, None)):
        raise SizeError(f"{path}: {_too_large(f'more than {most_rows:,} rows')}")
    used = [mark for mark in DELIMITERS if mark in text or mark == DELIMITERS[0]]
    return [_split(str(path), text, mark) for mark in used]


def _split(label: str, text: str, delimiter: str) -> Sheet:
    lines = text.split("\n")
    if delimiter == " ":
        lines = [line.replace("\t", "  ").strip() for line in lines]
    # The extra last line is swallowed only by a quotation mark that is never closed.
    reader = csv.reader(
        (f"{line}\n" for line in [*lines, _END]), delimiter=delimiter, skipinitialspace=True
    )
    rows: list[Row] = []
    number = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return Sheet(label, rows, delimiter, lines=lines)
            if reader.line_num > len(lines):
                break
            if "".join(cells).strip(_BLANKS):
                rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error:
        pass  # the open quotation ran past the longest cell that the module allows
    return Sheet(
        label, rows, delimiter, f"row {number}: a quotation mark is never closed", lines=lines
    )


def _workbook(path: Path, content: bytes, wanted: str | None, most_rows: int) -> list[Sheet]:
    try:
        contents = open_workbook(content)
    except TooLargeError as error:
        raise SizeError(f"{path}: {_too_large(error)}") from None
    except DAMAGE as error:
        raise InputError(f"{path}: cannot be opened as a workbook ({error})") from None
    names = [name for name in contents if wanted is None or fold(name) == fold(wanted)]
    if not names:
        raise InputError(f"{path}: {unknown('sheet', wanted or '', contents)}")
    sheets = []
    for name in names:
        grid, fault = Grid(most_rows), None
        try:
            contents[name](grid)
        except TooLargeError as error:
            fault = _too_large(error)
        except DAMAGE as error:
            fault = f"the sheet cannot be read ({error}); save it as .xlsx or as CSV"
        rows = [Row(*row) for row in sorted(grid.rows.items()) if not all(map(is_empty, row[1]))]
        _pad(rows)
        label = f"{path}#{name}" if len(contents) > 1 else str(path)
        sheets.append(Sheet(label, rows, fault=fault, name=name))
    return sheets


def _pad(rows: list[Row]) -> None:
    """Pad each row to the width of the one above, as workbooks omit trailing empty cells."""
    width = 0
    for _, cells in rows:
        cells.extend([None] * (width - len(cells)))
        width = min(len(cells), MAX_CELLS // len(rows))


def _too_large(what: object) -> str:
    return f"the table is too large, with {what}; keep only the rows and columns that are needed"
