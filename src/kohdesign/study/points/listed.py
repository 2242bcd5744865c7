"""Candidates and targets that are listed in a table."""

import numpy as np

from kohdesign.base.arrays import Array, Mask
from kohdesign.base.errors import InputError
from kohdesign.study.checks import check_kinds, note_outside
from kohdesign.study.files.layouts import COST_COLUMN
from kohdesign.study.points.constraints import Constraints
from kohdesign.study.points.observed import inputs_from
from kohdesign.study.points.scales import on_steps
from kohdesign.study.schema.spec import StudySpec
from kohdesign.tables.table import Table


def points_from(table: Table, spec: StudySpec, notes: list[str], targets: bool = True) -> Array:
    """A table's settings. Candidates need no observed inputs, but `targets` do."""
    if len(table.rows) == 0:
        raise InputError(f"{table.label}: there are no rows below the header")
    points = (
        table.complete([*spec.inputs])
        if targets
        else inputs_from(table, spec, np.zeros(len(table.rows), dtype=bool))
    )
    check_kinds(table, spec)
    note_outside(table, spec.inputs, "the declared range", notes)
    return points


def candidates_from(table: Table, spec: StudySpec, notes: list[str]) -> tuple[Array, Array | None]:
    """The candidates, and their costs if the table has them."""
    points = points_from(table, spec, notes, targets=False)
    allowed = _allowed(table, spec, points, notes)
    table, points = table.select(allowed), points[allowed]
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


def _allowed(table: Table, spec: StudySpec, points: Array, notes: list[str]) -> Mask:
    """Mark the rows that keep the steps, and the constraints on what is chosen; note the rest."""
    chosen = [c for c in Constraints(spec).clauses if set(c.names).isdisjoint(spec.observed)]
    met = Constraints(spec.but(constraints=[clause.text for clause in chosen])).met(points)
    on = on_steps(points, spec)
    if not (met & on).any():
        what = " and ".join(key for key in ("constraints", "steps") if getattr(spec, key))
        raise InputError(f"{table.label}: none of its rows keeps the study's {what}")
    for broken, why in ((~met, "breaking a constraint"), (met & ~on, "lying between steps")):
        if broken.any():
            notes.append(
                f"{table.place(broken)}: {broken.sum():,} of the {len(points):,} candidates will "
                f"never be suggested, for {why}."
            )
    return met & on


def equal_rows(points: Array) -> list[list[int]]:
    """The groups of rows that are equal."""
    groups: dict[tuple[float, ...], list[int]] = {}
    for index, point in enumerate(points.tolist()):
        groups.setdefault(tuple(point), []).append(index)
    return [group for group in groups.values() if len(group) > 1]
