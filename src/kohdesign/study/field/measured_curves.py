"""Grouping the field table's rows into measured, pending and failed curves."""

from itertools import compress

import numpy as np

from kohdesign.study.checks import check_kinds, note_outside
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
from kohdesign.study.field.measurements import (
    Experiments,
    batches_from,
    note_pending,
    outputs_and_sd,
)
from kohdesign.study.points.observed import inputs_from
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Measurements
from kohdesign.tables.column_types import ABOVE, BELOW, FAILED
from kohdesign.tables.table import Table

_FEWEST_TELLING = 5  # distinct values, for two equal curves to be no coincidence


def measured_curves(table: Table, spec: StudySpec, notes: list[str]) -> Experiments:
    assert spec.curve is not None
    inputs = inputs_from(table, spec, ~np.isnan(table.values(spec.outputs)).all(axis=1))
    flags = table.flag_values(spec.outputs)
    check_kinds(table, spec)
    censored = np.isin(flags, (BELOW, ABOVE))
    table.reject(censored, spec.outputs, "a curve cannot hold a limit; leave the cell empty")
    values = table.values(spec.outputs)
    positions = positions_of(table, spec, values)
    used = within(positions, spec.curve) & ~np.isnan(values).all(axis=1)
    sd = np.full(values.shape, np.nan)
    sd[used] = outputs_and_sd(table.select(used), spec, notes)[1]

    # A row without a position is an experiment of its own, even at a measured setting.
    alone = np.where(np.isnan(positions), np.arange(len(positions)), -1)
    measured, outside, failed, pending = [], [], [], []
    for rows in curve_rows(table, np.column_stack([inputs, alone])):
        if used[rows].any():
            measured.append(rows[used[rows]])
        elif not np.isnan(values[rows]).all():
            outside.append(rows)
        elif (flags[rows] == FAILED).any():
            failed.append(rows)
        else:
            pending.append(rows)
    note_out_of_range(table, spec, outside, len(measured), notes)
    loops = find_loops(positions, values, measured)
    note_tangled(table, spec, list(compress(measured, ~loops)), values, notes)
    note_pending(table, np.isin(np.arange(len(inputs)), first_rows(pending)), notes)
    listed = table.select(first_rows([*measured, *failed, *pending]))
    note_outside(listed, spec.inputs, "the declared range", notes)

    curves = [ordered_curve(positions[rows], values[rows], sd[rows]) for rows in measured]
    means, firsts = mean_values(curves, len(spec.outputs)), first_rows(measured)
    batches = batches_from(table, spec, used)
    field = Measurements(
        inputs[firsts],
        means,
        np.full(means.shape, np.nan),
        batches=None if batches is None else batches[firsts],
        files=table.row_files[firsts],
        numbers=table.rows[firsts],
        curves=as_objects(curves),
        loops=loops,
    )
    return Experiments(
        _without_duplicates(field, spec, notes),
        inputs[first_rows(pending)],
        inputs[first_rows(failed)] if failed else None,
    )


def _without_duplicates(field: Measurements, spec: StudySpec, notes: list[str]) -> Measurements:
    """Drop a curve that repeats another at its setting. One at another setting is only noted."""
    assert field.curves is not None
    first: dict[bytes, int] = {}
    keep = np.ones(len(field.curves), dtype=bool)
    for row, curve in enumerate(field.curves):
        original = first.setdefault(curve.positions.tobytes() + curve.values.tobytes(), row)
        if original == row or len(np.unique(curve.values)) < _FEWEST_TELLING:
            continue
        keep[row] = spec.model.outliers == "keep" or any(
            field.inputs[row] != field.inputs[original]
        )
        notes.append(
            f"{field.place([row])}: this curve is the same in every digit as that of "
            f"{field.place([original])}, so probably pasted twice; "
            f"{'kept' if keep[row] else 'counted once'}. Delete the copy."
        )
    return field.select(keep)
