"""Reading `.ods`, in which one file holds every sheet, and equal cells are written once."""

from datetime import datetime, time
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from kohdesign.tables.unreadable import never_computed, percentage
from kohdesign.tables.workbooks.grid import Area, Contents, Grid
from kohdesign.tables.workbooks.markup import attributes, elements, local


def ods_contents(archive: ZipFile) -> Contents:
    contents: Contents = {}
    cells: list[tuple[Area, Any]] = []
    merges: list[Area] = []
    top = 1
    for name, element in elements(archive, "content.xml", "table-row", "table"):
        if name == "table":
            contents[attributes(element).get("name", "")] = partial(_fill, cells, merges)
            cells, merges, top = [], [], 1
            continue
        bottom, left = top + int(attributes(element).get("number-rows-repeated", 1)) - 1, 1
        for cell in element:
            found = attributes(cell)
            right = left + int(found.get("number-columns-repeated", 1)) - 1
            if (value := _value(cell, found, top, left)) != "":
                cells.append((Area(top, left, bottom, right), value))
            down, across = (int(found.get(f"number-{n}-spanned", 1)) for n in ("rows", "columns"))
            if down * across > 1:
                merges.append(Area(top, left, top + down - 1, left + across - 1))
            left = right + 1
        top = bottom + 1
    return contents


def _value(cell: Element, found: dict[str, str], row: int, column: int) -> Any:
    kind = found.get("value-type", "")
    paragraphs = [_text(part) for part in cell if local(part.tag) == "p"]
    if "formula" in found and not paragraphs and not any(key.endswith("value") for key in found):
        return never_computed(row, column)
    if "error" in (value for key, value in cell.items() if local(key) == "value-type"):
        return ""
    if kind in ("float", "currency", "percentage") and "value" in found:
        try:
            number = float(found["value"])
        except ValueError:
            return found["value"]
        return percentage(row, column, number) if kind == "percentage" else number
    if kind == "boolean":
        return found.get("boolean-value") == "true"
    if kind == "date":
        return _date(found.get("date-value", ""))
    return found.get("string-value") or "\n".join(paragraphs) or found.get("time-value", "")


def _date(text: str) -> object:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return text
    return moment.date() if moment.time() == time() else moment


def _text(element: Element) -> str:
    if local(element.tag) == "s":
        return " " * min(int(attributes(element).get("c", 1)), 1000)
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)


def _fill(cells: list[tuple[Area, Any]], merges: list[Area], grid: Grid) -> None:
    for area, value in cells:
        grid.repeat(area, value)
    for area in merges:
        grid.merge(area)
