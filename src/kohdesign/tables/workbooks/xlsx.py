"""Reading `.xlsx` and `.xlsm`.

python-calamine tells neither formats nor formulas, and makes room for every empty cell.
openpyxl tells merged cells only after loading every sheet whole.
"""

import re
from functools import cache, partial
from typing import Any
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from kohdesign.tables.unreadable import never_computed
from kohdesign.tables.workbooks.grid import Area, Contents, Grid
from kohdesign.tables.workbooks.markup import attributes, elements, local, workbook_links
from kohdesign.tables.workbooks.number_formats import Shown, as_shown, shown_as

_YES = ("1", "true")
_ESCAPED = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        book, links = workbook_links(archive)
        parts = dict(links.values())
        self.contents: Contents = {}
        settings: dict[str, str] = {}
        for name, element in elements(archive, book, "sheet", "calcPr", "workbookPr"):
            found = attributes(element)
            if name != "sheet":
                settings |= found
            elif found.get("id") in links:
                self.contents[found["name"]] = partial(self._fill, links[found["id"]][1])
        self._from_1904 = settings.get("date1904") in _YES
        # A program that cannot compute stores 0, and asks whoever opens the file to compute.
        self._zero_is_placeholder = settings.get("fullCalcOnLoad") in _YES or (
            settings.get("calcOnSave") in ("0", "false") and settings.get("calcMode") == "manual"
        )
        strings = parts.get("sharedStrings")
        self._strings = [_text(e) for _, e in elements(archive, strings, "si")] if strings else []
        self._styles = self._read_styles(parts["styles"]) if "styles" in parts else {}

    def _read_styles(self, member: str) -> dict[str, Shown]:
        codes, numbers = {}, []
        for name, group in elements(self._archive, member, "numFmts", "cellXfs"):
            if name == "numFmts":
                codes = {int(e.attrib["numFmtId"]): e.get("formatCode") for e in group}
            else:
                numbers = [int(style.get("numFmtId", 0)) for style in group]
        return {str(style): shown_as(n, codes.get(n)) for style, n in enumerate(numbers)}

    def _fill(self, member: str, grid: Grid) -> None:
        row, merges, arrays = 0, [], []
        for name, element in elements(self._archive, member, "row", "mergeCell"):
            if name == "mergeCell":
                merges.append(_area(element.attrib["ref"]))
                continue
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column(letters) if letters else column + 1
                parts = {local(part.tag): part for part in cell}
                if not self._is_uncomputed(cell, parts):
                    grid.put(row, column, self._value(cell, parts, row, column))
                    continue
                grid.put(row, column, never_computed(row, column))
                if parts["f"].get("t") == "array":  # its other cells carry no formula
                    arrays.append(_area(parts["f"].attrib["ref"]))
        for area in arrays:
            grid.cover(area, never_computed)
        for area in merges:
            grid.merge(area)

    def _is_uncomputed(self, cell: Element, parts: dict[str, Element]) -> bool:
        if "f" not in parts or "is" in parts:
            return False
        if "v" not in parts:
            return True
        if not parts["v"].text:
            return cell.get("t") != "str"  # a formula may give the empty text
        return self._zero_is_placeholder and parts["v"].text == "0"

    def _value(self, cell: Element, parts: dict[str, Element], row: int, column: int) -> Any:
        if "is" in parts:
            return _text(parts["is"])
        kind, stored = cell.get("t", "n"), parts["v"].text if "v" in parts else None
        if not stored or kind == "e":
            return None
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return stored in _YES
        if kind != "n":
            return stored
        try:
            value = float(stored)
        except ValueError:
            return stored
        shown = self._styles.get(cell.get("s", "0"), "number")
        return as_shown(value, shown, self._from_1904, row, column)


def _text(element: Element) -> str:
    """Join a rich text's pieces, without the phonetic guide that Japanese texts carry."""
    runs = [element, *(run for run in element if local(run.tag) == "r")]
    text = "".join(part.text or "" for run in runs for part in run if local(part.tag) == "t")
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)


@cache
def _column(letters: str) -> int:
    return _column(letters[:-1]) * 26 + ord(letters[-1].upper()) - ord("@") if letters else 0


def _area(reference: str) -> Area:
    corners = re.findall(r"([A-Za-z]+)\$?(\d+)", reference)
    (left, top), (right, bottom) = corners[0], corners[-1]
    return Area(int(top), _column(left), int(bottom), _column(right))
