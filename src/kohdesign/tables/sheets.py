"""A table's file as rows of cells, before anything is known about its header."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from kohdesign.errors import InputError
from kohdesign.names import fold, unknown
from kohdesign.tables.text import decode_code_page, decode_unicode, read_bytes

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WITH_SHEET = re.compile(r"(.+\.(?:xls[xmb]?|ods))#(.+)", re.IGNORECASE)

# The first wins a tie, which arises with one column. There a comma can only be a decimal mark.
DELIMITERS = ("\t", ";", ",", "|", " ")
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


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip(" \t\n\u00a0\u200b\u3000"))


def split_sheet(reference: str) -> tuple[str, str | None]:
    """`book.xlsx#Runs` as the file and the sheet."""
    match = _WITH_SHEET.fullmatch(reference)
    return (match[1], match[2]) if match else (reference, None)


def read_sheets(path: Path, names: Sequence[str], sheet: str | None = None) -> list[Sheet]:
    """Every way to read the file. Its content decides the format, as extensions often mislead."""
    content = read_bytes(path)
    if content.startswith(_WORKBOOK_MARKS):
        return _workbook(path, content, sheet)
    text = decode_unicode(content)
    if text is None:
        text = decode_code_page(content, names)
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{path}: not a CSV, TSV or Excel file, or a damaged one (a zero byte in row {line})"
        )
    used = [mark for mark in DELIMITERS if mark in text or mark == DELIMITERS[0]]
    return [_split(str(path), text, mark) for mark in used]


def _split(label: str, text: str, delimiter: str) -> Sheet:
    lines = text.split("\n")
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    # The extra last line is swallowed only by a quotation mark that is never closed.
    reader = csv.reader(
        (f"{line}\n" for line in [*lines, _END]), delimiter=delimiter, skipinitialspace=True
    )
    rows: list[Row] = []
    number = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return Sheet(label, rows, delimiter)
            if reader.line_num > len(lines):
                break
            if not all(map(is_empty, cells)):
                rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error:
        pass  # the open quotation ran past the longest cell that the module allows
    return Sheet(label, rows, delimiter, f"row {number}: a quotation mark is never closed")


def _workbook(path: Path, content: bytes, wanted: str | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if wanted is None or fold(name) == fold(wanted)]
        if wanted is not None and not names:
            raise InputError(f"{path}: {unknown('sheet', wanted, book.sheet_names)}")
        grids = [book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names]
    except CalamineError as error:
        raise InputError(f"{path}: cannot be opened as a workbook ({error})") from None
    return [
        Sheet(
            f"{path}#{name}" if len(book.sheet_names) > 1 else str(path),
            [Row(n, list(row)) for n, row in enumerate(grid, 1) if not all(map(is_empty, row))],
        )
        for name, grid in zip(names, grids, strict=True)
    ]
