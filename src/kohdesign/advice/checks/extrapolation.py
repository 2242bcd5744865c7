"""The targets that lie beyond what was measured, about which cross-validation says nothing."""

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.model.posterior import Posterior
from kohdesign.model.scaling import distinct_rows

_MARGIN = 0.2  # past an end of the measured values, as a share of their span
_NEAR = 0.05  # of an input's range: a step that is never called extrapolation
# A hole is this much wider than any gap that cross-validation bridged, and at least so wide.
_WIDER, _LEAST_HOLE = 1.5, 0.25


def share_beyond(posterior: Posterior, output: int) -> float:
    """The share of the targets' points that lie beyond the measured values of an output."""
    if not len(posterior.targets):
        return 0.0
    return float(beyond_measured(posterior, output, posterior.target_points()).mean())


def beyond_measured(posterior: Posterior, output: int, points: Array) -> NDArray[np.bool_]:
    """Which points, in the user's units, lie beyond the measured values of an output."""
    measured, scaling = posterior.model.measured, posterior.model.scaling
    known, inputs = measured.point[measured.output == output], sum(scaling.inputs.widths)
    if not len(known):
        return np.ones(len(points), bool)
    scaled = scaling.points.scaled(points)
    settings, of_point = distinct_rows(scaled[:, :inputs])
    holes = _in_a_hole(distinct_rows(known[:, :inputs])[0], settings)
    return _outside(known, scaled) | holes[of_point]


def _outside(measured: Array, targets: Array) -> NDArray[np.bool_]:
    """Which targets are clearly past the measured range of some column, or at a new level."""
    low, high = measured.min(0), measured.max(0)
    margin = np.maximum(_MARGIN * (high - low), _NEAR)
    return np.asarray(((targets < low - margin) | (targets > high + margin)).any(1))


def _in_a_hole(measured: Array, targets: Array) -> NDArray[np.bool_]:
    """Which targets are farther from all measured settings than those are from each other."""
    from scipy.spatial.distance import cdist  # slow to import, and a saved fit can do without

    if len(measured) < 2:
        return np.zeros(len(targets), bool)
    bridged = np.sort(cdist(measured, measured))[:, 1].max()
    return np.asarray(cdist(targets, measured).min(1) > max(_WIDER * bridged, _LEAST_HOLE))
