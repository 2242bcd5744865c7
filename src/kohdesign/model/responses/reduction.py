"""A measured curve of any length as a few readings, each a local quadratic fit. No torch here."""

from dataclasses import dataclass

import numpy as np

from kohdesign.base.arrays import Array

# MeasuredValues for all curves together, and the least and most for one.
_BUDGET, _LEAST, _MOST = 72, 6, 48
_LEAST_WINDOW = 5  # points; fewer leave a quadratic no residual worth the name
# Noise between close points is seldom independent, so more of them soon tell nothing more.
_MOST_COUNT = 5.0
_MISFIT = 2.0  # a window's residual variance, over the curve's noise variance


@dataclass(frozen=True)
class Reduced:
    """Each is (readings,). A reading is as precise as the mean of `count` points."""

    point: Array  # its place among the curve's points
    value: Array
    count: Array
    variance: Array  # of the points about the fit


def values_for_each(curves: int) -> int:
    return int(np.clip(_BUDGET // max(1, curves), _LEAST, _MOST))


def noise_variance(positions: Array, values: Array) -> float:
    """From how far each point is off the line between its neighbours, robustly."""
    share = (positions[1:-1] - positions[:-2]) / (positions[2:] - positions[:-2])
    offsets = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return float(np.median(offsets**2 / (1 + share**2 + (1 - share) ** 2))) / 0.455


def _local(
    positions: Array, values: Array, centre: int, window: np.ndarray, noise: float
) -> tuple[float, ...]:
    """The window shrinks around its centre until a quadratic fits, so sharp features survive."""
    window = window[np.abs(window - centre).argsort(kind="stable")]
    while len(window) >= _LEAST_WINDOW:
        offsets = positions[window] - positions[centre]
        design = np.vander(offsets / np.abs(offsets).max(), 3, increasing=True)
        inverse = np.linalg.pinv(design)
        coefficients = inverse @ values[window]
        variance = np.square(values[window] - design @ coefficients).sum() / (len(window) - 3)
        if variance <= _MISFIT * noise:
            return (
                centre,
                coefficients[0],
                np.clip(1 / np.square(inverse[0]).sum(), 1, _MOST_COUNT),
                variance,
            )
        window = window[: len(window) * 2 // 3]
    return centre, values[centre], 1.0, 0.0


def reduce_curve(positions: Array, values: Array, most: int) -> Reduced:
    """A curve of at most `most` points is kept as it is. Positions ascend, and none is NaN."""
    if len(values) <= most:
        return Reduced(
            np.arange(len(values), dtype=float), values, np.ones(len(values)), np.zeros(len(values))
        )
    # Halfway between even steps along the axis and even shares of the points; the ends count.
    progress = (positions - positions[0]) / np.ptp(positions) + np.linspace(0, 1, len(values))
    centres = np.unique(np.abs(progress - np.linspace(0, 2, most)[:, None]).argmin(1))
    nearest = np.abs(progress - progress[centres, None]).argmin(0)
    windows = [np.flatnonzero(nearest == k) for k in range(len(centres))]
    noise = noise_variance(positions, values)
    fits = [_local(positions, values, *each, noise) for each in zip(centres, windows, strict=True)]
    return Reduced(*np.array(fits).T)
