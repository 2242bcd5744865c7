"""Named columns of numbers from a CSV, TSV or Excel file, a DataFrame or an array."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.arrays import Array, Mask
from kohdesign.errors import InputError
from kohdesign.names import listing, rows_phrase
from kohdesign.tables.cells import to_numbers
from kohdesign.tables.data_rows import data_rows
from kohdesign.tables.header import Header, find_columns, find_header
from kohdesign.tables.sheets import Row, Sheet, is_empty, read_sheets


@dataclass(frozen=True)
class Table:
    label: str  # the file, for messages
    rows: NDArray[np.int64]  # as the user's editor or spreadsheet numbers them
    columns: dict[str, Array]  # NaN where missing
    notes: tuple[str, ...] = ()

    def values(self, names: Sequence[str]) -> Array:
        """(rows, names); NaN throughout for an optional column that the table lacks."""
        values = np.full((len(self.rows), len(names)), np.nan)
        for index, name in enumerate(names):
            values[:, index] = self.columns.get(name, np.nan)
        return values

    def complete(self, names: Sequence[str]) -> Array:
        values = self.values(names)
        self.reject(np.isnan(values), names, "the value is missing")
        self.reject(np.isinf(values), names, "the value is infinite")
        return values

    def reject(self, bad: Mask, names: Sequence[str], cause: str) -> None:
        """Raise for the first cell marked in `bad`, (rows, names)."""
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise InputError(
                f"{self.label}, row {self.rows[row]}, column {names[column]!r}: {cause}"
            )

    def place(self, rows: Mask) -> str:
        return f"{self.label}, {rows_phrase(self.rows[rows])}"

    def select(self, rows: Mask) -> "Table":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Table(self.label, self.rows[rows], columns, self.notes)


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), sheet: str | None = None
) -> Table:
    header = find_header(read_sheets(path, [*required, *optional], sheet), required)
    return _extract(header, required, optional)


def table_from(
    value: Any, label: str, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """From a DataFrame, or an array with the required columns in order. Rows count from 1."""
    if hasattr(value, "columns"):
        if any(name is not None and name not in value.columns for name in value.index.names):
            value = value.reset_index()
        titles = [str(title) for title in value.columns]
        cells = value.astype(object).where(value.notna(), None).to_numpy()
    else:
        titles, cells = list(required), np.asarray(value, dtype=object)
        if np.ma.is_masked(value):
            cells = np.where(value.mask, np.nan, cells)
        if cells.size == 0 or (cells.ndim == 1 and len(titles) == 1):
            cells = cells.reshape(-1, len(titles))
        if cells.ndim != 2 or cells.shape[1] != len(titles):
            raise InputError(
                f"{label}: expected the shape (rows, {len(titles)}), with the columns "
                f"{listing(titles)}, but found {cells.shape}"
            )
    rows = [Row(number, list(row)) for number, row in enumerate(cells, 1)]
    filled = [row for row in rows if not all(map(is_empty, row.cells))]
    return _extract(Header(Sheet(label, filled), Row(0, titles)), required, optional)


def _extract(header: Header, required: Sequence[str], optional: Sequence[str]) -> Table:
    notes: list[str] = []
    columns = find_columns(header, required, optional, notes)
    rows = data_rows(header, columns, required, notes)
    label, titles = header.sheet.label, [header.titles[index] for index in columns.values()]

    def place(cell: int) -> str:
        row, column = divmod(cell, len(titles))
        return f"{label}, row {rows[row].number}, column {titles[column]!r}"

    # With one column, the delimiter was never seen, so it says nothing about the decimal mark.
    delimiter = header.sheet.delimiter if len(header.row.cells) > 1 else None
    cells = [cell for row in rows for cell in row.cells]
    numbers = to_numbers(cells, len(columns), delimiter, place, notes)
    values = np.array(numbers, dtype=float).reshape(len(rows), len(columns))
    numbered = np.array([row.number for row in rows], dtype=np.int64)
    table = Table(label, numbered, dict(zip(columns, values.T, strict=True)))
    blank = np.isnan(values).all(axis=1)
    if blank.any():
        notes.append(f"{table.place(blank)}: left out, with no value for {listing(required)}.")
    return Table(label, numbered[~blank], table.select(~blank).columns, tuple(notes))
