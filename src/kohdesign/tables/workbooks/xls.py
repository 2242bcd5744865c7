"""Reading `.xls`, by xlrd, which unlike python-calamine tells each cell's format."""

import io
from functools import partial

import xlrd

from kohdesign.tables.workbooks.grid import Area, Contents, Grid
from kohdesign.tables.workbooks.number_formats import as_shown, shown_as


def xls_contents(content: bytes) -> Contents:
    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    return {name: partial(_fill, book, name) for name in book.sheet_names()}


def _fill(book: xlrd.Book, name: str, grid: Grid) -> None:
    codes = {number: each.format_str for number, each in book.format_map.items()}
    styles = [shown_as(style.format_key, codes.get(style.format_key)) for style in book.xf_list]
    sheet = book.sheet_by_name(name)
    for row, cells in enumerate(sheet.get_rows(), 1):
        for column, cell in enumerate(cells, 1):
            if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                shown, from_1904 = styles[cell.xf_index], bool(book.datemode)
                grid.put(row, column, as_shown(cell.value, shown, from_1904, row, column))
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                grid.put(row, column, bool(cell.value))
            elif cell.ctype == xlrd.XL_CELL_TEXT:
                grid.put(row, column, cell.value)
    for top, bottom, left, right in sheet.merged_cells:
        grid.merge(Area(top + 1, left + 1, bottom, right))
