"""A random effect for curves: each measured curve strays smoothly from the real process.

The deviation is a Gaussian process along the axis, with a Matérn 3/2 kernel and the amplitude
deviation_sd. It is independent between curves and between outputs.
"""

import numpy as np
import torch
from torch import Tensor

from kohdesign.model.effects.effect import Effect, Values
from kohdesign.model.kernels import MATERN32
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.observations import Observations
from kohdesign.model.priors import block, lognormal
from kohdesign.model.scaling import Scaling


def deviation_covariance(values: Values, positions: Tensor) -> Tensor:
    """The deviation's covariance at `positions` (count, 1): (draws, outputs, count, count)."""
    embedded = positions / values["deviation_lengthscale"][:, None]
    return MATERN32(embedded, embedded)[:, None] * values["deviation_sd"].square()[..., None, None]


class CurveDeviation(Effect):
    """An independent smooth deviation for each measured curve and output."""

    def __init__(self, measured: MeasuredValues, scaling: Scaling, device: torch.device) -> None:
        self.priors = {
            "deviation_sd": block("output", scaling.outputs, None, lognormal(0.05, 1.2)),
            "deviation_lengthscale": block("axis", scaling.axis, None, lognormal(0.4, 1.0)),
        }
        # A measurement that is not in the table has the source −1, and so a row of its own.
        self._rows = torch.as_tensor(np.append(measured.row, -1), device=device)
        self._outputs = len(scaling.outputs)

    def variance(self, values: Values) -> Tensor:
        return values["deviation_sd"].square()

    def add_covariance(self, total: Tensor, values: Values, observations: Observations) -> None:
        # Only entries on one curve share any, and such pairs are few among all.
        curve = self._rows[observations.source] * self._outputs + observations.output
        left, right = (curve[:, None] == curve).nonzero().T
        positions = observations.settings[observations.setting, -1]
        gaps = (positions[left] - positions[right]) / values["deviation_lengthscale"]
        variance = self.variance(values)[:, observations.output[left]]
        shared = variance * MATERN32.profile(-0.5 * gaps.square())
        total.flatten(1).index_add_(1, left * len(curve) + right, shared)
