"""Sorting the field table's rows into measured, pending and failed experiments."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array, Mask
from kohdesign.base.names import listing
from kohdesign.study.checks import check_kinds, check_scales, note_outside
from kohdesign.study.field.duplicates import without_duplicates
from kohdesign.study.files.layouts import sd_column
from kohdesign.study.points.listed import equal_rows
from kohdesign.study.points.observed import inputs_from
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Measurements, Runs
from kohdesign.tables.column_types import FAILED
from kohdesign.tables.table import Table

_SLIVER = 0.05  # of the runs' range


class Experiments(NamedTuple):
    measured: Measurements
    pending: Array  # (rows, inputs)
    failed: Array | None  # (rows, inputs)


def field_from(table: Table, spec: StudySpec, notes: list[str]) -> Experiments:
    inputs = inputs_from(table, spec, ~np.isnan(table.values(spec.outputs)).all(axis=1))
    check_kinds(table, spec)
    outputs, sd = outputs_and_sd(table, spec, notes)
    flags = table.flag_values(spec.outputs)
    measured, any_failed = ~np.isnan(outputs).all(axis=1), (flags == FAILED).any(axis=1)
    pending, failed = ~measured & ~any_failed, ~measured & any_failed
    note_pending(table, pending, notes)
    note_outside(table, spec.inputs, "the declared range", notes)
    _note_inexact(table, spec, inputs, outputs, sd, notes)
    beyond = np.where(flags == FAILED, 0.0, flags)
    field = Measurements(
        inputs,
        outputs,
        sd,
        beyond if beyond.any() else None,
        batches_from(table, spec, measured),
        files=table.row_files,
        numbers=table.rows,
    )
    return Experiments(
        without_duplicates(field.select(measured), spec, notes),
        inputs[pending],
        inputs[failed] if failed.any() else None,
    )


def outputs_and_sd(table: Table, spec: StudySpec, notes: list[str]) -> tuple[Array, Array]:
    """The outputs and their standard deviations, (rows, outputs) each."""
    sd_names = [sd_column(name) for name in spec.outputs]
    outputs, sd = table.values(spec.outputs), table.values(sd_names)
    table.reject(np.isinf(outputs), spec.outputs, "the value is infinite")
    table.reject(np.isinf(sd), sd_names, "the value is infinite")
    table.reject(sd < 0, sd_names, "a standard deviation cannot be negative")
    check_scales(table, spec, notes)
    return outputs, np.where(np.isnan(outputs), np.nan, sd)


def batches_from(table: Table, spec: StudySpec, measured: Mask) -> NDArray[np.object_] | None:
    """Each row's batch label, which a measured row must have; None if there are no batches."""
    if spec.batch is None:
        return None
    labels = table.labels[spec.batch]
    table.reject((measured & (labels == ""))[:, None], [spec.batch], "the batch is missing")
    return labels


def note_pending(table: Table, pending: Mask, notes: list[str]) -> None:
    if count := pending.sum():
        notes.append(
            f"{table.place(pending)}: {count} pending experiment{'s' if count > 1 else ''}, "
            "with no outputs yet, counted as already selected."
        )


def _note_inexact(
    table: Table, spec: StudySpec, inputs: Array, outputs: Array, sd: Array, notes: list[str]
) -> None:
    """Note replicates that differ although their standard deviation is given as 0."""
    for column, name in enumerate(spec.outputs):
        exact = np.flatnonzero(sd[:, column] == 0)
        for group in equal_rows(inputs[exact]):
            if np.ptp(outputs[exact[group], column]) > 0:
                notes.append(
                    f"{table.place(exact[group])}: {name!r} differs at one setting, although each "
                    "value is marked as exact (sd 0)."
                )


def _with_slivers(low: float, high: float, log: bool) -> tuple[float, float]:
    """The runs' range, and at each end the little that a space-filling design leaves out."""
    if log:
        return low * (low / high) ** _SLIVER, high * (high / low) ** _SLIVER
    return low - _SLIVER * (high - low), high + _SLIVER * (high - low)


def note_beyond_runs(field: Measurements, spec: StudySpec, runs: Runs, notes: list[str]) -> None:
    """Note measurements clearly outside the runs' ranges, and levels that no run has."""
    for name, measured, run in zip(spec.inputs, field.inputs.T, runs.inputs.T, strict=True):
        if name in spec.levels:
            unseen = [level for code, level in enumerate(spec.levels[name]) if code not in run]
            if unseen:
                notes.append(
                    f"No simulator run has {name!r} at {listing(map(repr, unseen))}, so the "
                    "simulator is guessed there from the other levels; add runs."
                )
            continue
        low, high = run.min(), run.max()
        rounding, (first, last) = 1e-12 * max(abs(low), abs(high)), spec.inputs[name]
        least, most = _with_slivers(low, high, spec.input_kinds.get(name) == "log")
        least, most = min(low, max(least, first)), max(high, min(most, last))
        if len(
            rows := np.flatnonzero((measured < least - rounding) | (measured > most + rounding))
        ):
            notes.append(
                f"{field.place(rows)}: {name!r} is outside the range of the simulator runs, "
                f"{low:g} to {high:g}; kept."
            )
