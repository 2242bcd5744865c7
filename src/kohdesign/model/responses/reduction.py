"""A measured curve of any length, reduced to a few values by local quadratic fits. No torch here.

In a window about t₀, least squares fits y = β₀ + β₁ (t − t₀) + β₂ (t − t₀)². The value is β₀, and
it is as precise as the mean of 1 / (XᵀX)⁻¹₀₀ points, where X is the design matrix.
"""

from dataclasses import dataclass

import numpy as np

from kohdesign.base.arrays import Array

# The number of values for all curves together, and the least and most for one.
_BUDGET, _LEAST, _MOST = 72, 6, 48
_LEAST_WINDOW = 5  # points; fewer leave a quadratic no residual worth the name
# Noise between close points is seldom independent, so more of them soon tell nothing more.
_MOST_COUNT = 5.0
_MISFIT = 2.0  # a window's residual variance, over the curve's noise variance


@dataclass(frozen=True)
class Reduced:
    """A curve's few values. Each field is (values,)."""

    point: Array  # its place among the curve's points
    value: Array
    count: Array  # the value is as precise as the mean of so many points
    variance: Array  # of the points about the fit


def values_for_each(curves: int) -> int:
    """How many values each of so many curves is reduced to."""
    return int(np.clip(_BUDGET // max(1, curves), _LEAST, _MOST))


def noise_variance(positions: Array, values: Array) -> float:
    """The noise variance, from each point's distance to the line between its neighbours.

    These are the pseudo-residuals of Gasser, Sroka and Jennen-Steinmetz (1986). For robustness
    their squares' median is taken, and divided by that of χ²₁, 0.455.
    """
    share = (positions[1:-1] - positions[:-2]) / (positions[2:] - positions[:-2])
    offsets = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return float(np.median(offsets**2 / (1 + share**2 + (1 - share) ** 2))) / 0.455


def _local_fit(
    positions: Array, values: Array, centre: int, window: np.ndarray, noise: float
) -> tuple[float, ...]:
    """The fields of `Reduced` for one window. It shrinks until it fits, so sharp peaks survive."""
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
    """Reduce a curve to at most `most` values. Positions ascend, and no value is NaN."""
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
    fits = [
        _local_fit(positions, values, *each, noise) for each in zip(centres, windows, strict=True)
    ]
    return Reduced(*np.array(fits).T)
