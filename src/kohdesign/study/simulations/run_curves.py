"""Grouping the rows of a table of runs into curves."""

from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from kohdesign.study.checks import check_scales
from kohdesign.study.curve_loops import find_loops
from kohdesign.study.curves import (
    as_objects,
    curve_rows,
    first_rows,
    mean_values,
    note_out_of_range,
    note_tangled,
    ordered_curve,
    positions_of,
    within,
)
from kohdesign.study.schema.spec import CurveSpec, StudySpec
from kohdesign.study.study import Curve
from kohdesign.tables.column_types import FAILED
from kohdesign.tables.table import Table

_SHORT = 0.05  # of the range: a run that leaves more than this out at an end is named


def run_curves(
    table: Table, spec: StudySpec, notes: list[str]
) -> tuple[Table, NDArray[np.object_], NDArray[np.bool_]]:
    """A row for each run with its means as outputs (NaN if failed), the curves, and which loop."""
    assert spec.curve is not None
    values = table.values(spec.outputs)
    values[np.isinf(values)] = np.nan
    positions = positions_of(table, spec, values)
    valued = np.isfinite(values).sum(axis=1) > 0
    failed = table.flag_values(spec.outputs) == FAILED
    check_scales(table.select(valued & within(positions, spec.curve)), spec, notes)
    groups, curves, outside = [], [], []
    for rows in curve_rows(table, table.complete([*spec.inputs, *spec.parameters])):
        good = rows[:0] if failed[rows].any() else rows[valued[rows]]
        curve = _cut(ordered_curve(positions[good], values[good]), spec.curve)
        if len(good) and not len(curve.positions):
            outside.append(rows)
        else:
            groups.append(rows)
            curves.append(curve)
    note_out_of_range(table, spec, outside, len(groups), notes)
    loops = find_loops(positions, values, groups)
    note_tangled(table, spec, list(compress(groups, ~loops)), values, notes)
    runs = table.select(first_rows(groups))
    _note_short(runs, curves, spec.curve, notes)
    means = dict(zip(spec.outputs, mean_values(curves, len(spec.outputs)).T, strict=True))
    return replace(runs, columns=runs.columns | means), as_objects(curves), loops


def _cut(curve: Curve, spec: CurveSpec) -> Curve:
    """The part of a curve within the range, interpolated at each end that it passes."""
    positions, values = curve.positions, curve.values
    inside = within(positions, spec)
    if inside.all():
        return curve
    passed = [
        end
        for end in dict.fromkeys(spec.range)
        if positions[0] < end < positions[-1] and not np.isclose(positions, end, 1e-9, 0).any()
    ]
    at_ends = np.column_stack([np.interp(passed, positions, column) for column in values.T])
    return ordered_curve(np.append(positions[inside], passed), np.vstack([values[inside], at_ends]))


def _note_short(runs: Table, curves: list[Curve], spec: CurveSpec, notes: list[str]) -> None:
    low, high = spec.range
    ends = np.array([c.positions[[0, -1]] if len(c.positions) else spec.range for c in curves])
    if len(ends) and (short := np.abs(ends - spec.range).max(axis=1) > _SHORT * (high - low)).any():
        first, last = ends[short][0]
        notes.append(
            f"{runs.place(short)}: {short.sum():,} of the {len(ends):,} runs cover only part of "
            f"`curve.range`, {low:g} to {high:g} (the first of them {first:g} to {last:g}); kept."
        )
