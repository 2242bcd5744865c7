"""Parsing rows of cells into columns of numbers, level codes and labels."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.tables.cells import plain_numbers, to_numbers
from kohdesign.tables.column_types import FAILED, ColumnTypes, split_flag
from kohdesign.tables.labels import to_labels
from kohdesign.tables.unreadable import Unreadable

_WHERE_ALLOWED = {
    True: "only an output of the measurements or the runs can be marked as failed",
    False: "only a measured output can be given as a limit",
}


class Columns(NamedTuple):
    numbers: dict[str, Array]
    labels: dict[str, NDArray[np.object_]]
    flags: dict[str, Array]


def to_columns(
    rows: Sequence[Sequence[Any]],
    names: Sequence[str],
    types: ColumnTypes,
    delimiter: str | None,
    place: Callable[[str, int], str],
    notes: list[str],
) -> Columns:
    """Parse each column by its type. `place(name, row)` describes a cell for messages."""
    cells = {name: [row[index] for row in rows] for index, name in enumerate(names)}
    numeric = [name for name in names if types.is_numeric(name)]
    if numeric == list(names) and delimiter != ";":  # there, 1.250 may be a thousand
        plain = {name: plain_numbers(column) for name, column in cells.items()}
        if None not in plain.values():
            return Columns({name: np.array(each, float) for name, each in plain.items()}, {}, {})
    for name, column in cells.items():
        for row, cell in enumerate(column):
            if isinstance(cell, Unreadable):
                raise InputError(f"{place(name, row)}: {cell.why}")
    flags = {name: _take_flags(name, cells[name], types, place) for name in numeric}
    numbers = to_numbers(
        [cell for row in zip(*(cells[name] for name in numeric), strict=True) for cell in row],
        len(numeric),
        delimiter,
        lambda cell: place(numeric[cell % len(numeric)], cell // len(numeric)),
        notes,
    )
    values = np.array(numbers, dtype=float).reshape(len(rows), len(numeric))
    columns = dict(zip(numeric, values.T, strict=True))
    for name in names:
        if name in types.levels:
            columns[name] = types.finders[name].codes(cells[name], partial(place, name))
    labels = {name: to_labels(cells[name]) for name in names if name in types.labels}
    return Columns(columns, labels, {name: each for name, each in flags.items() if each.any()})


def _take_flags(
    name: str, cells: list[Any], types: ColumnTypes, place: Callable[[str, int], str]
) -> Array:
    """Strip `<`, `>` and `failed` from a column's cells, in place, and return them as flags."""
    flags = np.zeros(len(cells))
    for row, cell in enumerate(cells):
        flag, value = split_flag(cell)
        if not flag:
            continue
        if name not in types.outputs or not (flag == FAILED or types.censoring):
            why = _WHERE_ALLOWED[flag == FAILED]
            raise InputError(f"{place(name, row)}: {cell.strip()!r} is not a number; {why}")
        flags[row], cells[row] = flag, value
    return flags
