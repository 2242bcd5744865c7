"""Workbooks give what the user sees in them, or a message that names the cell."""

import datetime
import io
import struct
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P
from python_calamine import CalamineWorkbook

from kohdesign.base.errors import InputError, SizeError
from kohdesign.tables import sheets
from kohdesign.tables.sheets import read_sheets
from kohdesign.tables.workbooks import grid, markup

XY = ["x", "y"]
VALUES = [[1.5, -2.25], [3, 1234.5]]
ROWS = [XY, *VALUES]


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def by_openpyxl(rows=ROWS, formats=None, merge=(), other=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    for area in merge:
        book.active.merge_cells(area)
    for cell, value in (other or {}).items():
        book.create_sheet()[cell] = value
    return saved(book)


def by_xlsxwriter(change=lambda book, sheet: None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        change(book, sheet)
    return content.getvalue()


def edited(content, old, new):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return result.getvalue()


def xlsm():
    plain = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
    return edited(by_xlsxwriter(), plain, b"application/vnd.ms-excel.sheet.macroEnabled.main+xml")


def xls(merge=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for row, cells in enumerate(ROWS, 1):
        for column, cell in enumerate(cells, 1):
            sheet.write(row, column, cell)
    if merge:
        sheet.write_merge(*merge)
    return saved(book)


def record(kind, body=b""):
    head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
    return bytes([*head, len(body)]) + body


def text(value):
    return struct.pack("<I", len(value)) + value.encode("utf-16-le")


def xlsb(more=b"", style=0, merge=None):
    """The fewest records of [MS-XLSB] that make a workbook, since no library writes one."""

    data = b""
    for row, cells in enumerate(ROWS):
        data += record(0, struct.pack("<I", row) + bytes(13))
        for column, cell in enumerate(cells):
            kind, body = (6, text(cell)) if row == 0 else (5, struct.pack("<d", cell))
            data += record(kind, struct.pack("<II", column, style * column) + body)
    data += more
    size = record(148, struct.pack("<4I", 0, 2, 0, 1))
    sheet = record(156, bytes(8) + text("rId1") + text("Data"))
    merges = record(176, struct.pack("<4I", *merge)) if merge else b""
    styles = record(615, struct.pack("<I", 1)) + record(44, struct.pack("<H", 164) + text("0.0%"))
    styles += record(616) + record(617, struct.pack("<I", 4))
    styles += b"".join(record(47, struct.pack("<2H12x", 0, code)) for code in (0, 9, 164, 14))

    def links(**targets):
        kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        listed = "".join(
            f'<Relationship Id="rId{number}" Type="{kinds}/{kind}" Target="{target}"/>'
            for number, (kind, target) in enumerate(targets.items(), 1)
        )
        return f"<Relationships>{listed}</Relationships>"

    members = {
        "_rels/.rels": links(officeDocument="xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": links(
            worksheet="worksheets/sheet1.bin",
            styles="styles.bin",
            sharedStrings="sharedStrings.bin",
        ),
        "xl/sharedStrings.bin": record(159, struct.pack("<II", 1, 1))
        + record(19, b"\0" + text("温度")),
        "xl/styles.bin": styles + record(618),
        "xl/workbook.bin": b"".join([record(131), record(143), sheet, *map(record, (144, 132))]),
        "xl/worksheets/sheet1.bin": record(129) + size + record(145) + data + record(146) + merges,
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, body in members.items():
            archive.writestr(name, body)
    return content.getvalue()


def ods_by_pandas():
    content = io.BytesIO()
    pd.DataFrame(VALUES, columns=XY).to_excel(content, engine="odf", index=False)
    return content.getvalue()


def ods(*rows):
    book, table = OpenDocumentSpreadsheet(), Table(name="Data")
    titles = [TableCell(valuetype="string") for _ in XY]
    for cell, name in zip(titles, XY, strict=True):
        cell.addElement(P(text=name))
    for repeats, cells in [(1, titles), *rows]:
        table.addElement(row := TableRow(numberrowsrepeated=repeats))
        for cell in cells:
            row.addElement(cell)
    book.spreadsheet.addElement(table)
    return saved(book)


def number(value, **more):
    return TableCell(valuetype="float", value=value, **more)


@pytest.mark.parametrize("make", [by_openpyxl, by_xlsxwriter, xlsm, xls, xlsb, ods_by_pandas])
def test_every_format_gives_the_same_numbers(read, make):
    table = read(make())
    assert table.values(XY).tolist() == VALUES
    assert not table.notes


def test_cells_of_every_type_agree_with_an_outside_reader(save):
    moment = datetime.datetime(2024, 5, 1, 13, 30)
    row = [" a & b ", 0.1 + 0.2, -3, True, moment, moment.date(), moment.time(), "温度"]
    content = by_openpyxl([[*row, datetime.timedelta(hours=30)]])
    expected = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert [row.cells for row in read_sheets(save("a.xlsx", content), [])[0].rows] == expected


def test_a_title_in_several_fonts_is_one_name(read):
    def change(book, sheet):
        sheet.write_rich_string("B1", "y", book.add_format({"font_script": 2}), "max")

    assert read(by_xlsxwriter(change), ["ymax"]).columns["ymax"].tolist() == [-2.25, 1234.5]


REFUSED = {
    "B3 has a formula that was never computed": [
        lambda: by_openpyxl([XY, [1, 2], [3, "=A3*2"]]),
        lambda: by_xlsxwriter(lambda _, sheet: sheet.write("B3", "=A3*2")),
        lambda: ods((1, [number(1), number(2)]), (1, [number(3), TableCell(formula="of:=1+1")])),
    ],
    "B2 has a formula": [
        lambda: by_xlsxwriter(lambda _, sheet: sheet.write_array_formula("B2:B3", "{=A2:A3}"))
    ],
    "B2 is shown as 69.2%, which could mean 69.2 or 0.692": [
        lambda: by_openpyxl([XY, [1, 0.692]], {"B2": "0.0%"}),
        lambda: by_openpyxl([XY, [1, 0.692]], {"B2": "0%"}),
        lambda: ods((1, [number(1), TableCell(valuetype="percentage", value=0.692)])),
    ],
    "B2 is shown as -225%": [lambda: xlsb(style=1), lambda: xlsb(style=2)],
    "B3 is merged with B2; unmerge": [
        lambda: xlsb(merge=(1, 2, 1, 1)),
        lambda: by_openpyxl(merge=["B2:B3"]),
        lambda: ods(
            (1, [number(1), number(2, numberrowsspanned=2)]), (1, [number(3), CoveredTableCell()])
        ),
    ],
    "C3 is shown as 50%": [lambda: xls((2, 2, 2, 2, 0.5, xlwt.easyxf(num_format_str="0.0%")))],
    "C4 is merged with C3": [lambda: xls(merge=(2, 3, 2, 2, 7.5))],
}


@pytest.mark.parametrize(
    ("cause", "make"), [(cause, make) for cause, makers in REFUSED.items() for make in makers]
)
def test_a_cell_that_hides_its_meaning_is_named(read, cause, make):
    with pytest.raises(InputError, match=rf"row \d, column 'y': cell {cause}"):
        read(make())


def test_such_cells_do_no_harm_outside_the_data(read):
    rows = [["Welds"], [*XY, "note"], [], [*VALUES[0], "=1+1", 0.5, "a"], [*VALUES[1], 1e300]]
    merge = ["A1:E1", "A2:A3", "B2:B3", "E4:E5"]
    content = by_openpyxl(rows, {"D4": "0%", "C5": "[h]:mm"}, merge, {"XFD1048550": 1})
    assert read(content).values(XY).tolist() == VALUES


def binary_row(row, *cells):
    return record(0, struct.pack("<I", row) + bytes(13)) + b"".join(cells)


def test_binary_cells_of_every_type_agree_with_an_outside_reader(save):
    values = [
        *((2, struct.pack("<i", bits)) for bits in (7 << 2 | 2, 12345 << 2 | 3, -7 << 2 | 2)),
        *((2, struct.pack("<I", bits)) for bits in (0x3FF80000, 0xC0020001)),
        *((kind, struct.pack("<d", 0.1 + 0.2)) for kind in (5, 9)),
        *((kind, b"\1") for kind in (4, 10)),
        *((kind, text("größe")) for kind in (6, 8)),
        (7, bytes(4)),
    ]
    cells = [record(kind, struct.pack("<II", n, 0) + body) for n, (kind, body) in enumerate(values)]
    day = record(5, struct.pack("<IId", len(values), 3, 45413))
    content = xlsb(binary_row(3, *cells, day))
    expected = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert read_sheets(save("a.xlsb", content), [])[0].rows[3].cells == expected[3]


def test_short_binary_cells_follow_one_another_and_an_error_is_empty(save):
    five, error = record(16, struct.pack("<Id", 0, 5)), record(14, bytes(4) + b"\7")
    [sheet] = read_sheets(save("a.xlsb", xlsb(binary_row(3, five, error, five))), [])
    assert sheet.rows[3].cells == [5, None, 5]


def far_xls():
    return xls(merge=(65_535, 65_535, 255, 255, 1))


def far_ods():
    rows = [(1, [number(x), number(y)]) for x, y in VALUES]
    far = [TableCell(numbercolumnsrepeated=16_383), number(1)]
    return ods(*rows, (1_048_546, [TableCell()]), (1, far))


@pytest.mark.parametrize(
    ("make", "row"),
    [
        (lambda: by_xlsxwriter(lambda _, sheet: sheet.write("XFD1048550", "oops")), 1048550),
        (lambda: xlsb(binary_row(999_999, record(5, struct.pack("<IId", 98, 0, 1)))), 1000000),
        (far_ods, 1048550),
        (far_xls, 65536),
    ],
)
def test_a_far_cell_on_the_same_sheet_is_a_row_left_out(read, make, row):
    table = read(make())
    assert table.values(XY).tolist() == VALUES
    assert f"row {row}: left out" in table.notes[-1]


@pytest.mark.parametrize("kind", ["merge", "array"])
def test_an_area_over_the_rest_of_the_sheet_takes_no_room(read, monkeypatch, kind):
    def change(_, sheet):
        if kind == "merge":
            sheet.merge_range("D1:E1", "note")
        else:
            sheet.write_array_formula("D1:E1", "{=1}")

    monkeypatch.setattr(grid, "MAX_CELLS", 20)
    table = read(edited(by_xlsxwriter(change), b'ref="D1:E1"', b'ref="D1:XFD1048576"'))
    assert table.values(XY).tolist() == VALUES


def test_a_cell_repeated_past_the_limit_is_refused_unfilled(read, monkeypatch):
    put = grid.Grid.put

    def only_header(self, row, column, value):
        assert row == 1
        put(self, row, column, value)

    monkeypatch.setattr(grid.Grid, "put", only_header)
    with pytest.raises(InputError, match="too large"):
        read(ods((1_000_000, [number(1, numbercolumnsrepeated=99)])))


def test_computed_formulas_are_read_even_if_they_give_zero_or_nothing(read):
    def change(_, sheet):
        sheet.write_formula("B2", "=A2-A2")
        sheet.write_formula("B3", '=""', value="EMPTY")

    as_excel_saves = edited(by_xlsxwriter(change), b' fullCalcOnLoad="1"', b"")
    y = read(edited(as_excel_saves, b"EMPTY", b"")).columns["y"]
    assert y[0] == 0 and pd.isna(y[1])
    given = by_xlsxwriter(lambda _, sheet: sheet.write_formula("B2", "=A2*2", value=3))
    assert read(given).columns["y"][0] == 3


@pytest.mark.parametrize("code", ['0.0"%"', r"0.0\%", '0.0 "mm"', "[Red]0.00E+00", "0.0_s"])
def test_a_unit_in_a_format_changes_nothing(read, code):
    assert read(by_openpyxl(formats={"B2": code})).values(XY).tolist() == VALUES


def test_an_ods_repeats_its_rows_and_cells(read):
    blank = (1_000_000, [TableCell(numbercolumnsrepeated=16_384)])
    table = read(ods((2, [number(4, numbercolumnsrepeated=2)]), blank, (1, [number(5)])))
    assert table.columns["x"].tolist() == [4, 4, 5]
    assert table.rows.tolist() == [2, 3, 1_000_004]
    assert not table.notes


def test_a_damaged_sheet_is_not_read_in_part(read):
    with pytest.raises(InputError, match="the sheet cannot be read"):
        read(edited(by_openpyxl(), b'<row r="3"', b'<row <r="3"'))


@pytest.mark.parametrize("make", [by_xlsxwriter, xls, xlsb, ods_by_pandas])
def test_a_workbook_that_is_cut_short_is_refused(read, make):
    content = make()
    for length in (8, 100, 600, len(content) // 2):
        with pytest.raises(InputError):
            read(content[: min(length, len(content) - 30)])


def test_too_many_lines_are_refused_before_any_is_split(save, monkeypatch):
    path = save("long.csv", "x,y\n" + "1,2\n,\n\n" * 10)
    assert len(read_sheets(path, XY, most_rows=11)[0].rows) >= 11
    monkeypatch.setattr(sheets, "_split", None)
    with pytest.raises(SizeError, match=r"long\.csv: .* more than 10 rows"):
        read_sheets(path, XY, most_rows=10)


def test_too_large_a_file_is_refused_unread(save, monkeypatch):
    with (path := save("large.csv", "")).open("wb") as file:
        file.truncate(sheets.MAX_BYTES + 1)
    monkeypatch.setattr(sheets, "read_bytes", None)
    with pytest.raises(SizeError, match="more than 200 MB"):
        read_sheets(path, XY)


def test_a_large_sheet_matters_only_if_it_is_used(read, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 20)
    assert read(by_openpyxl(other={"ZZ1": 1})).values(XY).tolist() == VALUES
    with pytest.raises(InputError, match="too large, with more than 20 cells"):
        read(by_openpyxl(ROWS + VALUES * 10))


def test_a_sheet_that_unpacks_to_too_much_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(markup, "MAX_UNPACKED_BYTES", 20_000)
    with pytest.raises(InputError, match=r"too large, .* when unpacked"):
        read(by_openpyxl(ROWS + VALUES * 500))


def test_a_binary_sheet_that_ends_early_is_not_read_in_part(read):
    with pytest.raises(InputError, match="cut short"):
        read(edited(xlsb(), record(146), b""))
