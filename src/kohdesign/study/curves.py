"""Long tables, with a row for each position, as curves."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.study.files.layouts import EXPERIMENT_COLUMN
from kohdesign.study.schema.spec import CurveSpec, StudySpec
from kohdesign.study.study import Curve, Measurements, Runs
from kohdesign.tables.table import Table

Indices = NDArray[np.intp]
AnyRows = TypeVar("AnyRows", Runs, Measurements)


class LongForm(NamedTuple):
    """Runs or measurements with a line for each point of a curve, or else for each row."""

    row: Indices
    position: Array  # 0 without a curve
    values: Array  # (lines, outputs)
    sd: Array  # like `values`; NaN where none is stated


def long_form(rows: Runs | Measurements) -> LongForm:
    count = len(rows.outputs)
    if rows.curves is None or not count:
        sd = rows.sd if isinstance(rows, Measurements) else np.nan * rows.outputs
        return LongForm(np.arange(count), np.zeros(count), rows.outputs, sd)
    return LongForm(
        np.repeat(np.arange(count), [len(curve.positions) for curve in rows.curves]),
        np.concatenate([curve.positions for curve in rows.curves]),
        np.vstack([curve.values for curve in rows.curves]),
        np.vstack([np.nan * c.values if c.sd is None else c.sd for c in rows.curves]),
    )


def without_points(rows: AnyRows, points: Sequence[tuple[int, int, int]]) -> AnyRows:
    """The same curves, with a gap at each (row, place along the curve, output)."""
    if rows.curves is None or not points:
        return rows
    curves = [replace(curve, values=curve.values.copy()) for curve in rows.curves]
    for row, place, output in points:
        curves[row].values[place, output] = np.nan
    means = mean_values(curves, rows.outputs.shape[1])
    return replace(rows, curves=as_objects(curves), outputs=means)


def prediction_points(spec: StudySpec, settings: Array) -> Array:
    """Each setting at every position at which a curve is predicted; without a curve, as it is."""
    return settings if spec.curve is None else along(settings, even_positions(spec.curve))


def even_positions(curve: CurveSpec, least: int = 1) -> Array:
    """The predictions' positions, with as many in between as it takes to have `least`."""
    low, high = curve.range
    if low == high or max(curve.points, least) == 1:
        log = curve.scale == "log" and low < high
        return np.array([np.sqrt(low * high) if log else (low + high) / 2])
    gaps = max(curve.points - 1, 1)
    spaced = np.geomspace if curve.scale == "log" else np.linspace
    return spaced(low, high, gaps * max(-(-(least - 1) // gaps), 1) + 1)


def along(settings: Array, positions: Array, column: int | None = None) -> Array:
    """Each setting at each position, which becomes the last column, or the given one."""
    repeated = np.repeat(settings, len(positions), axis=0)
    index = settings.shape[1] if column is None else column
    return np.insert(repeated, index, np.tile(positions, len(settings)), axis=1)


def curve_rows(table: Table, settings: Array) -> list[Indices]:
    """The rows that share their setting, file and labels, in the order of their first rows."""
    words = [table.row_files, *table.labels.values()]
    changes = np.any(settings[1:] != settings[:-1], axis=1)
    for column in words:
        changes |= column[1:] != column[:-1]
    groups: dict[tuple[object, ...], list[Indices]] = {}
    for rows in np.split(np.arange(len(settings)), np.flatnonzero(changes) + 1):
        if len(rows):
            key = (*settings[rows[0]], *(column[rows[0]] for column in words))
            groups.setdefault(key, []).append(rows)
    return [np.concatenate(stretches) for stretches in groups.values()]


def first_rows(groups: Iterable[Indices]) -> Indices:
    return np.array([rows[0] for rows in groups], dtype=np.intp)


def positions_of(table: Table, spec: StudySpec, values: Array) -> Array:
    """The axis, which only a row without values may lack."""
    positions = table.values(spec.axis)
    valued = ~np.isnan(values).all(axis=1, keepdims=True)
    table.reject(np.isnan(positions) & valued, spec.axis, "the value is missing")
    table.reject(np.isinf(positions), spec.axis, "the value is infinite")
    return positions[:, 0]


def within(positions: Array, curve: CurveSpec) -> NDArray[np.bool_]:
    low, high = curve.range
    rounding = 1e-9 * max(abs(low), abs(high))
    inside = (positions >= low - rounding) & (positions <= high + rounding)
    return inside & (positions > 0) if low > 0 else inside


def ordered_curve(positions: Array, values: Array, sd: Array | None = None) -> Curve:
    """The points as a sorted curve, with the mean of the values at a position that occurs twice."""
    distinct, group = np.unique(positions, return_inverse=True)

    def means(readings: Array) -> Array:
        if len(distinct) == len(positions):
            return readings[np.argsort(positions)]
        sums, counts = np.zeros((2, len(distinct), readings.shape[1]))
        np.add.at(sums, group, np.nan_to_num(readings))
        np.add.at(counts, group, ~np.isnan(readings))
        return sums / np.where(counts > 0, counts, np.nan)

    return Curve(distinct, means(values), None if sd is None or np.isnan(sd).all() else means(sd))


def note_tangled(
    table: Table, spec: StudySpec, groups: Sequence[Indices], values: Array, notes: list[str]
) -> None:
    """Name the rows where a curve seems to start again, or has a position twice."""
    positions, restarts, repeats = table.columns[spec.axis[0]], [], []
    for rows in groups:
        for column in values.T:  # one output's rows may follow another's
            known = rows[~np.isnan(column[rows])]
            steps = np.diff(positions[known])
            if len(steps) < 2 or (steps > 0).all() or (steps < 0).all():
                continue
            back = -steps * (np.sign(np.median(steps)) or 1)
            jumps = back > np.ptp(positions[known]) / 2
            if jumps.any() and (back > 0).mean() <= 1 / 3:  # otherwise the rows are shuffled
                restarts.append(known[1:][jumps][0])
            else:
                firsts = np.unique(positions[known], return_index=True)[1]
                repeats += list(np.delete(known, firsts))
    remedy = f"If these are separate curves, tell them apart in a column {EXPERIMENT_COLUMN!r}."
    for found, what in (
        (restarts, "starts again at the same setting, and the rows are read as one curve"),
        (repeats, "repeats an earlier position of its curve, and the values are averaged"),
    ):
        if found:
            notes.append(f"{table.place(np.unique(found))}: {spec.axis[0]!r} {what}. {remedy}")


def note_out_of_range(
    table: Table, spec: StudySpec, outside: Sequence[Indices], kept: int, notes: list[str]
) -> None:
    """`outside` holds the rows of the curves that have no point in the range."""
    assert spec.curve is not None
    if not outside:
        return
    found, (low, high) = table.columns[spec.curve.along][np.concatenate(outside)], spec.curve.range
    cause = (
        f"{table.place(first_rows(outside))}: {spec.curve.along!r} runs from "
        f"{np.nanmin(found):g} to {np.nanmax(found):g}, with no point in `curve.range`, "
        f"{low:g} to {high:g}"
    )
    if not kept:
        raise InputError(f"{cause}. Change the range, or convert the unit with `multiply`.")
    notes.append(f"{cause}; left out.")


def as_objects(curves: Sequence[Curve]) -> NDArray[np.object_]:
    return np.fromiter(curves, dtype=object, count=len(curves))


def mean_values(curves: Sequence[Curve], outputs: int) -> Array:
    """Each curve's mean, (curves, outputs); NaN for an output that a curve lacks."""
    means = np.full((len(curves), outputs), np.nan)
    for row, curve in enumerate(curves):
        counts = (~np.isnan(curve.values)).sum(axis=0)
        np.divide(np.nansum(curve.values, axis=0), counts, out=means[row], where=counts > 0)
    return means
