"""The field table's values that the model uses, in scaled units. No torch here."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.model.axes import snap
from kohdesign.model.responses.reduction import readings_for_each, reduce_curve
from kohdesign.model.scaling import Scaling, row_order
from kohdesign.study.study import Measurements


@dataclass(frozen=True)
class MeasuredValues:
    """One for each cell, or a few for each curve, in an order that no file or unit changes."""

    row: NDArray[np.intp]  # of the `Measurements`
    output: NDArray[np.intp]
    point: Array  # (readings, columns)
    value: Array
    slope: Array  # of the scaled value against the user's
    sd: Array  # of one measured value; NaN where it is estimated
    count: Array  # how many measured values it stands for
    scatter: Array  # their sum of squares about it
    beyond: Array  # −1 if it is only known to be below `value`, 1 if above
    batch: Array  # from 1; 0 without batches
    doubt: Array  # see `Measurements`

    @property
    def log_slopes(self) -> Array:
        """What takes each one's log density to the user's units. A tail's mass has no units."""
        return self.count * np.log(self.slope) * (self.beyond == 0)

    @classmethod
    def of(cls, field: Measurements, scaling: Scaling) -> "MeasuredValues":
        cells = _of_cells(field) if field.curves is None else _of_curves(field)
        row, output = cells[:2].astype(np.intp)
        position, value, sd, count, variance = cells[2:]
        axes, own = scaling.outputs, (np.arange(len(row)), output)
        low, high = np.array([(axis.low, axis.high) for axis in axes.each])[output].T
        value = np.clip(value, low, high)
        # A value at a bound stands for all that the model puts beyond the bound.
        beyond = (value >= high) * 1.0 - (value <= low)
        if field.beyond is not None:
            beyond = np.where(field.beyond[row, output] != 0, field.beyond[row, output], beyond)
        count = np.where(beyond != 0, 1.0, count)
        as_each = np.repeat(value[:, None], len(axes), 1)
        slope = axes.slopes(as_each)[own]
        found = cls(
            row=row,
            output=output,
            point=scaling.points.scaled(np.column_stack([field.inputs[row], position])),
            value=axes.scaled(as_each)[own],
            slope=slope,
            sd=snap(sd * slope),
            count=snap(count),
            scatter=(snap(count) - 1) * snap(np.sqrt(variance) * slope) ** 2,
            beyond=beyond,
            batch=_batch_numbers(field)[row],
            doubt=np.zeros(len(row)) if field.doubt is None else snap(field.doubt[row, output]),
        )
        keys = [found.point, output, found.value, found.sd, beyond, found.batch, found.doubt]
        order = row_order(np.column_stack(keys))
        kept = order[(~np.isnan(found.value) & np.isfinite(found.doubt))[order]]
        return cls(*(getattr(found, each.name)[kept] for each in fields(found)))


def _of_cells(field: Measurements) -> Array:
    """Row, output, position, value, sd, count and variance, as (7, readings)."""
    cells = np.nonzero(~np.isnan(field.outputs))
    zeros = np.zeros(len(cells[0]))
    return np.array([*cells, zeros, field.outputs[cells], field.sd[cells], zeros + 1, zeros])


def _of_curves(field: Measurements) -> Array:
    """As `_of_cells`."""
    parts, curves = [np.empty((7, 0))], () if field.curves is None else field.curves
    most = readings_for_each(int((~np.isnan(field.outputs)).sum()))
    for row, curve in enumerate(curves):
        for output, values in enumerate(curve.values.T):
            kept = np.flatnonzero(~np.isnan(values))
            reduced = reduce_curve(curve.positions[kept], values[kept], most)
            at = kept[reduced.point.astype(int)]
            ones = np.ones(len(at))
            sd = np.nan * ones if curve.sd is None else curve.sd[at, output]
            place = [row * ones, output * ones, curve.positions[at]]
            parts.append(np.array([*place, reduced.value, sd, reduced.count, reduced.variance]))
    return np.hstack(parts)


def _batch_numbers(field: Measurements) -> Array:
    """In the order of their values, so that the labels' spelling changes nothing."""
    if field.batches is None or not len(field.batches):
        return np.zeros(len(field.outputs))
    _, label = np.unique(field.batches.astype(str), return_inverse=True)
    means = np.bincount(label, np.nan_to_num(field.outputs[:, 0])) / np.bincount(label)
    return np.asarray(1 + means.argsort().argsort()[label], dtype=float)
