"""Columns that come from a file's name, from the study or from a design, and changes of unit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.base.names import listing
from kohdesign.study.files.layouts import sd_column
from kohdesign.study.schema.table_spec import RUN_COLUMN
from kohdesign.tables.column_types import FAILED, ColumnTypes
from kohdesign.tables.columns import to_columns
from kohdesign.tables.table import Table


def with_values(table: Table, given: Mapping[str, Any], types: ColumnTypes) -> Table:
    """Add a constant column for each of the values `given`."""
    if not given:
        return table
    notes = list(table.notes)

    def place(name: str, row: int) -> str:
        return f"{table.label}, {name!r} from the name or from `constants`"

    read = to_columns([list(given.values())], list(given), types, None, place, notes)
    columns, labels = dict(table.columns), dict(table.labels)
    for name, [value] in read.numbers.items():
        own = table.values([name])[:, 0]
        differs = ~np.isnan(own) & ~np.isclose(own, value, rtol=1e-3, atol=0)
        if differs.any():
            notes.append(
                f"{table.label}: its column {name!r} differs from the value in the name or in "
                "`constants`, and is ignored."
            )
        columns[name] = np.full(len(own), value)
    for name, words in read.labels.items():
        labels[name] = np.repeat(words, len(table.rows))
    return replace(table, columns=columns, labels=labels, notes=tuple(notes))


def from_design(table: Table, design: Table) -> Table:
    """Join each row to the design's row for its `run`: by the design's `run`, or by order."""
    runs = table.complete([RUN_COLUMN])[:, 0]
    numbers = np.arange(1.0, len(design.rows) + 1)
    if RUN_COLUMN in design.columns:
        numbers = design.complete([RUN_COLUMN])[:, 0]
        again = ~np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
        design.reject(again[:, None], [RUN_COLUMN], "this run is listed twice")
    if len(unlisted := np.flatnonzero(~np.isin(runs, numbers))):
        span = f"runs {numbers.min():g} to {numbers.max():g}" if len(numbers) else "no rows"
        raise InputError(
            f"{table.row_files[unlisted[0]]}: run {runs[unlisted[0]]:g} has no row in "
            f"{design.label}, which has {span}"
        )
    notes = [*design.notes, *table.notes]
    if (unused := ~np.isin(numbers, runs)).any():
        notes.append(
            f"{design.place(unused)}: left out, with no results (run "
            f"{listing(f'{number:g}' for number in numbers[unused])})."
        )
    order = np.argsort(numbers)
    rows = design.select(order[np.searchsorted(numbers[order], runs)])
    columns, labels = rows.columns | table.columns, rows.labels | table.labels
    return replace(table, columns=columns, labels=labels, notes=tuple(notes))


def multiplied(table: Table, factors: Mapping[str, float]) -> Table:
    """Convert units. An output's sd is scaled too, and a negative factor swaps `<` and `>`."""
    factors = {sd_column(name): abs(factor) for name, factor in factors.items()} | dict(factors)
    columns = {name: values * factors.get(name, 1) for name, values in table.columns.items()}
    flags = {
        name: np.where(flags == FAILED, flags, flags * np.sign(factors.get(name, 1)))
        for name, flags in table.flags.items()
    }
    return replace(table, columns=columns, flags=flags)
