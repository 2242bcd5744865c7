"""Candidates and targets that are listed in a table."""

from collections.abc import Mapping

import numpy as np

from kohdesign.arrays import Array
from kohdesign.errors import InputError
from kohdesign.names import rows_phrase
from kohdesign.study.constraints import COST_COLUMN
from kohdesign.study.spec import Range, StudySpec
from kohdesign.tables.table import Table


def points_from(table: Table, spec: StudySpec, notes: list[str]) -> Array:
    if len(table.rows) == 0:
        raise InputError(f"{table.label}: there are no rows below the header")
    points = table.complete([*spec.inputs])
    note_outside(table, spec.inputs, "the declared range", notes)
    return points


def candidates_from(table: Table, spec: StudySpec, notes: list[str]) -> tuple[Array, Array | None]:
    """The candidates, and their costs if the table has them."""
    points = points_from(table, spec, notes)
    if later := sorted(index for group in equal_rows(points) for index in group[1:]):
        notes.append(
            f"{table.label}, {rows_phrase(table.rows[later])}: duplicate of an earlier "
            "candidate; kept."
        )
    if COST_COLUMN not in table.columns:
        return points, None
    if np.isnan(table.columns[COST_COLUMN]).all():
        notes.append(f"{table.label}: {COST_COLUMN!r} is empty, so all candidates cost the same.")
        return points, None
    cost = table.complete([COST_COLUMN])
    table.reject(cost <= 0, [COST_COLUMN], "a cost must be positive")
    return points, cost[:, 0]


def equal_rows(points: Array) -> list[list[int]]:
    """The groups of rows that are equal."""
    groups: dict[tuple[float, ...], list[int]] = {}
    for index, point in enumerate(points.tolist()):
        groups.setdefault(tuple(point), []).append(index)
    return [group for group in groups.values() if len(group) > 1]


def note_outside(table: Table, ranges: Mapping[str, Range], what: str, notes: list[str]) -> None:
    for name, (low, high) in ranges.items():
        rounding = 1e-12 * max(abs(low), abs(high))
        outside = (table.columns[name] < low - rounding) | (table.columns[name] > high + rounding)
        if outside.any():
            notes.append(
                f"{table.place(outside)}: {name!r} is outside {what}, {low:g} to {high:g}; kept."
            )
