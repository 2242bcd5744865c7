"""`.xlsb`: values by python-calamine, and the formats and merged cells that it does not tell."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from kohdesign.tables.unreadable import percentage
from kohdesign.tables.workbooks.grid import Area, Contents, Grid
from kohdesign.tables.workbooks.markup import check_unpacked_size, workbook_links
from kohdesign.tables.workbooks.number_formats import shown_as

# Kinds of record, from [MS-XLSB].
_ROW, _NUMBERS, _MERGE, _SHEET = 0, (2, 5, 9), 176, 156
_FORMAT, _STYLE, _CELL_STYLES_BEGIN, _CELL_STYLES_END = 44, 47, 617, 618


class Xlsb:
    def __init__(self, content: bytes) -> None:
        self._archive = ZipFile(io.BytesIO(content))
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(content))
        book, links = workbook_links(self._archive)
        styles = dict(links.values()).get("styles")
        self._percentages = self._styles_in_percent(styles) if styles else set()
        self.contents: Contents = {}
        for kind, body in self._records(book):
            if kind == _SHEET:
                link, end = _text(body, 8)
                if (name := _text(body, end)[0]) in self._values.sheet_names and link in links:
                    self.contents[name] = partial(self._fill, name, links[link][1])

    def _records(self, member: str) -> Iterator[tuple[int, bytes]]:
        check_unpacked_size(self._archive, member)
        data, end = self._archive.read(member), 0
        while end < len(data):
            kind, start = _packed_number(data, end)
            length, start = _packed_number(data, start)
            end = start + length
            yield kind, data[start:end]

    def _styles_in_percent(self, member: str) -> set[int]:
        codes: dict[int, str] = {}
        numbers: list[int] = []
        of_cells = False
        for kind, body in self._records(member):
            if kind == _FORMAT:
                codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
            elif kind in (_CELL_STYLES_BEGIN, _CELL_STYLES_END):
                of_cells = kind == _CELL_STYLES_BEGIN
            elif kind == _STYLE and of_cells:
                numbers += struct.unpack_from("<H", body, 2)
        return {k for k, n in enumerate(numbers) if shown_as(n, codes.get(n)) == "percentage"}

    def _fill(self, name: str, member: str, grid: Grid) -> None:
        sheet = self._values.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        for row, cells in enumerate(sheet.to_python(), top + 1):
            for column, cell in enumerate(cells, left + 1):
                grid.put(row, column, cell)
        row = 0
        for kind, body in self._records(member):
            if kind == _ROW:
                row = struct.unpack_from("<I", body)[0] + 1
            elif kind in _NUMBERS and int.from_bytes(body[4:7], "little") in self._percentages:
                column = struct.unpack_from("<I", body)[0] + 1
                grid.put(row, column, percentage(row, column, grid.get(row, column)))
            elif kind == _MERGE:  # these follow all the cells
                top, bottom, left, right = (each + 1 for each in struct.unpack_from("<4I", body))
                grid.merge(Area(top, left, bottom, right))


def _packed_number(data: bytes, start: int) -> tuple[int, int]:
    """And where it ends. It has seven bits a byte, the lowest first; the eighth says "more"."""
    number = 0
    for place in range(4):
        number |= (data[start + place] & 127) << 7 * place
        if data[start + place] < 128:
            break
    return number, start + place + 1


def _text(body: bytes, start: int) -> tuple[str, int]:
    """And where it ends. A length of -1 stands for no text."""
    end = start + 4 + 2 * max(0, struct.unpack_from("<i", body, start)[0])
    return body[start + 4 : end].decode("utf-16-le"), end
