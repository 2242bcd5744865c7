"""Named columns of numbers from a CSV, TSV or Excel file, a DataFrame or an array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array, Mask
from kohdesign.base.errors import InputError
from kohdesign.base.names import listing, places_phrase
from kohdesign.tables.column_types import NUMBERS, ColumnTypes
from kohdesign.tables.columns import to_columns
from kohdesign.tables.data_rows import data_rows
from kohdesign.tables.dialects import by_position
from kohdesign.tables.header import Header, find_header
from kohdesign.tables.header_columns import find_columns
from kohdesign.tables.sheets import Row, Sheet, is_empty, read_sheets


@dataclass(frozen=True)
class Table:
    """The columns that were asked for, with each row's place in its file for messages."""

    label: str  # the file, for messages
    rows: NDArray[np.int64]  # as the user's editor or spreadsheet numbers them
    columns: dict[str, Array]  # NaN where missing
    notes: tuple[str, ...] = ()
    labels: dict[str, NDArray[np.object_]] = field(default_factory=dict)  # "" where missing
    flags: dict[str, Array] = field(default_factory=dict)  # BELOW, ABOVE, FAILED or 0
    files: NDArray[np.object_] | None = None  # each row's, if the table was stacked from several

    @classmethod
    def empty(cls, label: str, note: str) -> "Table":
        return cls(label, np.empty(0, dtype=np.int64), {}, (note,))

    @property
    def row_files(self) -> NDArray[np.object_]:
        return (
            np.full(len(self.rows), self.label, dtype=object) if self.files is None else self.files
        )

    def flag_values(self, names: Sequence[str]) -> Array:
        """The flags of these columns, (rows, names): BELOW, ABOVE, FAILED or 0."""
        return np.column_stack([self.flags.get(name, np.zeros(len(self.rows))) for name in names])

    def values(self, names: Sequence[str]) -> Array:
        """The numbers of these columns, (rows, names); NaN for a column that the table lacks."""
        values = np.full((len(self.rows), len(names)), np.nan)
        for index, name in enumerate(names):
            values[:, index] = self.columns.get(name, np.nan)
        return values

    def complete(self, names: Sequence[str]) -> Array:
        """Like `values`, but a missing or infinite value is refused."""
        values = self.values(names)
        self.reject(np.isnan(values), names, "the value is missing")
        self.reject(np.isinf(values), names, "the value is infinite")
        return values

    def reject(self, bad: Mask, names: Sequence[str], cause: str) -> None:
        """Raise for the first cell marked in `bad`, (rows, names)."""
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise InputError(f"{self.place(np.array([row]))}, column {names[column]!r}: {cause}")

    def place(self, rows: Mask | NDArray[np.intp]) -> str:
        return places_phrase(self.row_files[rows], self.rows[rows])

    def select(self, rows: Mask | NDArray[np.intp]) -> "Table":
        return replace(
            self,
            rows=self.rows[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
            labels={name: values[rows] for name, values in self.labels.items()},
            flags={name: values[rows] for name, values in self.flags.items()},
            files=None if self.files is None else self.files[rows],
        )


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    sheet: str | None = None,
    types: ColumnTypes = NUMBERS,
) -> Table:
    """Read the named columns from a text file or a workbook."""
    sheets = read_sheets(path, [*required, *optional, *types.level_names], sheet)
    return table_in(sheets, required, optional, types)


def table_in(
    sheets: Sequence[Sheet],
    required: Sequence[str],
    optional: Sequence[str] = (),
    types: ColumnTypes = NUMBERS,
    aliases: Mapping[str, Any] | None = None,
) -> Table:
    """Find the header among `sheets`, and read the named columns below it.

    `aliases` gives a name's title in the file or its position; a label may join several columns.
    """
    aliases = {k: v for k, v in (aliases or {}).items() if k in required or k in optional}
    if name := next((k for k, v in aliases.items() if isinstance(v, list)), None):
        parts = {f"{name} ({part})": part for part in aliases.pop(name)}
        required, optional = ([n for n in names if n != name] for names in (required, optional))
        types = replace(types, labels=[*types.labels, *parts])
        table = table_in(sheets, required, [*optional, *parts], types, aliases | parts)
        words = zip(*(table.labels.pop(part) for part in parts), strict=True)
        table.labels[name] = np.array([" ".join(each).strip() for each in words], dtype=object)
        return table
    notes: list[str] = []
    positions = {name: alias for name, alias in aliases.items() if isinstance(alias, int)}
    if positions and positions == aliases and set(required) <= set(positions):
        header = Header(*by_position(sheets, positions, types, notes), positions)
    else:
        named = [name for name in required or optional if name not in positions]
        header = find_header(sheets, named or list(aliases), aliases)
    return _extract(header, required, optional, types, notes)


def table_from(
    value: Any,
    label: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    types: ColumnTypes = NUMBERS,
) -> Table:
    """Read a DataFrame, or an array with the required columns in order. Rows count from 1."""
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
    return _extract(Header(Sheet(label, filled), Row(0, titles)), required, optional, types, [])


def _extract(
    header: Header,
    required: Sequence[str],
    optional: Sequence[str],
    types: ColumnTypes,
    notes: list[str],
) -> Table:
    columns = find_columns(header, required, optional, notes, types.twins)
    if not columns:
        raise InputError(f"{header.place}: has none of the columns {listing(optional)}")
    rows = data_rows(header, columns, required, types, notes)
    label, titles = header.sheet.label, header.titles

    def place(name: str, row: int) -> str:
        title = titles[columns[name]] or columns[name] + 1
        return f"{label}, row {rows[row].number}, column {title!r}"

    # With one column, the delimiter was never seen, so it says nothing about the decimal mark.
    delimiter = header.sheet.delimiter if len(header.row.cells) > 1 else None
    read = to_columns([row.cells for row in rows], list(columns), types, delimiter, place, notes)
    numbered = np.array([row.number for row in rows], dtype=np.int64)
    table = Table(label, numbered, read.numbers, (), read.labels, read.flags)
    blank = np.isnan(table.values(list(read.numbers))).all(axis=1) & bool(read.numbers)
    for flags in read.flags.values():
        blank &= flags == 0
    if blank.any():
        names = listing(required or columns)
        notes.append(f"{table.place(blank)}: left out, with no value for {names}.")
    return replace(table.select(~blank), notes=tuple(notes))
