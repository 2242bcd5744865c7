"""Reading `.xlsb`, whose binary records Microsoft's specification [MS-XLSB] defines.

python-calamine tells no formats, and makes room for every empty cell: gigabytes, if one is far.
"""

import struct
from collections.abc import Iterator
from functools import partial
from zipfile import ZipFile

from kohdesign.tables.workbooks.grid import Area, Contents, Grid
from kohdesign.tables.workbooks.markup import check_unpacked_size, workbook_links
from kohdesign.tables.workbooks.number_formats import Shown, as_shown, shown_as

# Kinds of record.
_ROW, _END_OF_CELLS, _MERGE, _SHEET, _BOOK_SETTINGS, _SHARED_TEXT = 0, 146, 176, 156, 153, 19
_FORMAT, _STYLE, _CELL_STYLES_BEGIN, _CELL_STYLES_END = 44, 47, 617, 618
# A constant, a constant in the short form that omits the column, and a formula's result.
_CELLS = {
    **dict.fromkeys((1, 12, 3, 14, 11), "empty"),  # or an error, such as #N/A
    **dict.fromkeys((2, 13), "packed number"),
    **dict.fromkeys((4, 15, 10), "boolean"),
    **dict.fromkeys((5, 16, 9), "number"),
    **dict.fromkeys((6, 17, 8), "text"),
    **dict.fromkeys((7, 18), "shared text"),
    62: "rich text",
}
_SHORT_CELLS = range(12, 19)


class Xlsb:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        book, links = workbook_links(archive)
        parts = dict(links.values())
        self._styles = self._read_styles(parts["styles"]) if "styles" in parts else {}
        shared = self._records(parts["sharedStrings"]) if "sharedStrings" in parts else ()
        self._strings = [_text(body, 1)[0] for kind, body in shared if kind == _SHARED_TEXT]
        self._from_1904 = False
        self.contents: Contents = {}
        for kind, body in self._records(book):
            if kind == _BOOK_SETTINGS:
                self._from_1904 = bool(body[0] & 1)
            elif kind == _SHEET:
                link, end = _text(body, 8)
                if link in links and links[link][0] == "worksheet":
                    self.contents[_text(body, end)[0]] = partial(self._fill, links[link][1])

    def _records(self, member: str) -> Iterator[tuple[int, bytes]]:
        check_unpacked_size(self._archive, member)
        data, end = self._archive.read(member), 0
        while end < len(data):
            kind, start = _varint(data, end)
            length, start = _varint(data, start)
            end = start + length
            yield kind, data[start:end]

    def _read_styles(self, member: str) -> dict[int, Shown]:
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
        return {style: shown_as(n, codes.get(n)) for style, n in enumerate(numbers)}

    def _fill(self, member: str, grid: Grid) -> None:
        row = column = 0
        records = self._records(member)
        for kind, body in records:
            if kind == _END_OF_CELLS:
                break
            if kind == _ROW:
                row, column = struct.unpack_from("<I", body)[0] + 1, 0
            elif kind in _CELLS:
                if kind not in _SHORT_CELLS:
                    column, body = struct.unpack_from("<I", body)[0], body[4:]
                column += 1
                value = self._value(_CELLS[kind], body[4:])
                if isinstance(value, float):
                    shown = self._styles.get(int.from_bytes(body[:3], "little"), "number")
                    value = as_shown(value, shown, self._from_1904, row, column)
                grid.put(row, column, value)
        else:
            raise EOFError("it is cut short")
        for kind, body in records:
            if kind == _MERGE:
                top, bottom, left, right = (each + 1 for each in struct.unpack_from("<4I", body))
                grid.merge(Area(top, left, bottom, right))

    def _value(self, kind: str, body: bytes) -> object:
        match kind:
            case "number":
                return struct.unpack_from("<d", body)[0]
            case "packed number":
                return _rk_number(struct.unpack_from("<i", body)[0])
            case "boolean":
                return bool(body[0])
            case "text" | "rich text":
                return _text(body, int(kind == "rich text"))[0]
            case "shared text":
                return self._strings[struct.unpack_from("<I", body)[0]]
        return None


def _rk_number(bits: int) -> float:
    """Unpack 30 bits: an integer if bit 1 is set, else a double's start; bit 0 divides by 100."""
    value = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<4xi", bits & ~3))[0]
    return value / 100 if bits & 1 else float(value)


def _varint(data: bytes, start: int) -> tuple[int, int]:
    """Read an integer of seven bits a byte, the lowest first; return it and where it ends."""
    number = 0
    for place in range(4):
        number |= (data[start + place] & 127) << 7 * place
        if data[start + place] < 128:
            break
    return number, start + place + 1


def _text(body: bytes, start: int) -> tuple[str, int]:
    """Read a text after its length, which is -1 for none; return it and where it ends."""
    end = start + 4 + 2 * max(0, struct.unpack_from("<i", body, start)[0])
    return body[start + 4 : end].decode("utf-16-le"), end
