"""The measured values that the model uses, in scaled units. No torch here."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.model.axes import snap
from kohdesign.model.scaling import Scaling, row_order
from kohdesign.study.study import Measurements


@dataclass(frozen=True)
class Unscaled:
    """What a `Response` takes from the field table, in the user's units. Each is (values,)."""

    row: NDArray[np.intp]
    output: NDArray[np.intp]
    position: Array  # along a curve
    value: Array
    sd: Array
    count: Array  # it is as precise as the mean of so many points of a curve
    variance: Array  # of those points about it


@dataclass(frozen=True)
class MeasuredValues:
    """One value for each cell, or a few for each curve, in an order free of files and units."""

    row: NDArray[np.intp]  # of the `Measurements`
    output: NDArray[np.intp]
    point: Array  # (values, columns)
    value: Array
    slope: Array  # of the scaled value against the user's
    sd: Array  # the stated noise of one point; NaN where it is estimated
    count: Array  # how many measured points it stands for
    scatter: Array  # their sum of squares about it, (count − 1) · variance
    censored: Array  # −1 if it is only known to be below `value`, 1 if above, otherwise 0
    batch: Array  # from 1; 0 without batches
    outlier_error: Array  # see `ModelChoices.outlier_errors`

    @property
    def log_jacobian(self) -> Array:
        """The term that takes each log density to the user's units; 0 for a censored value."""
        return self.count * np.log(self.slope) * (self.censored == 0)

    @classmethod
    def of(
        cls, given: Unscaled, field: Measurements, outlier_errors: Array, scaling: Scaling
    ) -> "MeasuredValues":
        """Scale and sort the values, and drop the outliers that are left out."""
        row, output, axes = given.row, given.output, scaling.outputs
        low, high = np.array([axis.censoring for axis in axes.each])[output].T
        value = np.clip(given.value, low, high)
        censored = (value >= high) * 1.0 - (value <= low)
        if field.beyond is not None:
            censored = np.where(field.beyond[row, output] != 0, field.beyond[row, output], censored)
        count = snap(np.where(censored != 0, 1.0, given.count))
        as_each, own = np.repeat(value[:, None], len(axes), 1), (np.arange(len(row)), output)
        slope = axes.slopes(as_each)[own]
        found = cls(
            row=row,
            output=output,
            point=scaling.points.scaled(np.column_stack([field.inputs[row], given.position])),
            value=axes.scaled(as_each)[own],
            slope=slope,
            sd=snap(given.sd * slope),
            count=count,
            scatter=(count - 1) * snap(np.sqrt(given.variance) * slope) ** 2,
            censored=censored,
            batch=_batch_numbers(field)[row],
            outlier_error=snap(outlier_errors[row, output]),
        )
        keys = [found.point, output, found.value, found.sd, censored, found.batch]
        order = row_order(np.column_stack([*keys, found.outlier_error]))
        kept = order[(~np.isnan(found.value) & np.isfinite(found.outlier_error))[order]]
        return cls(*(getattr(found, each.name)[kept] for each in fields(found)))


def _batch_numbers(field: Measurements) -> Array:
    """Each row's batch, numbered by the batches' means so that their labels change nothing."""
    if field.batches is None or not len(field.batches):
        return np.zeros(len(field.outputs))
    _, label = np.unique(field.batches.astype(str), return_inverse=True)
    means = np.bincount(label, np.nan_to_num(field.outputs[:, 0])) / np.bincount(label)
    return np.asarray(1 + means.argsort().argsort()[label], dtype=float)
