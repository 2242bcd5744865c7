"""Candidates and targets that are listed in a table."""

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.study.checks import check_kinds, note_outside
from kohdesign.study.files.layouts import COST_COLUMN
from kohdesign.study.schema.spec import StudySpec
from kohdesign.tables.table import Table


def points_from(table: Table, spec: StudySpec, notes: list[str]) -> Array:
    if len(table.rows) == 0:
        raise InputError(f"{table.label}: there are no rows below the header")
    points = table.complete([*spec.inputs])
    check_kinds(table, spec)
    note_outside(table, spec.inputs, "the declared range", notes)
    return points


def candidates_from(table: Table, spec: StudySpec, notes: list[str]) -> tuple[Array, Array | None]:
    """The candidates, and their costs if the table has them."""
    points = points_from(table, spec, notes)
    if later := sorted(index for group in equal_rows(points) for index in group[1:]):
        notes.append(f"{table.place(np.array(later))}: duplicate of an earlier candidate; kept.")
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
