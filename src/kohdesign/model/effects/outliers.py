"""A mixture likelihood for the outliers that screening found.

An outlier with the suspected error e belongs to one of three classes:

    ordinary     nothing is added
    gross error  the value gets further noise, N(0, e²)
    feature      the real process gets a bump there: w e exp(−|x − x₀|² / 2 width²), w ~ N(0, 1)

The class is one of the model's unknowns, so the posterior weighs the three. This extends the
variance-inflation model of Box and Tiao (1968) by the chance that the surprise is real.
"""

import math

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model.axes import Axis
from kohdesign.model.effects.effect import Effect, Values
from kohdesign.model.kernels import MATERN32
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.observations import Observations
from kohdesign.model.priors import Marginal, block, lognormal
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import Scaling

ORDINARY, GROSS_ERROR, FEATURE = range(3)

GROSS_ERROR_CHANCE = 0.01  # the prior probability, for any one value
_FEATURE_CHANCE = 0.2  # the prior probability that an output has a feature somewhere
# The logarithm of the magnitude is uniform over this many e-folds, and either sign is as likely.
_ERROR_SPAN, _FEATURE_SPAN = 7.0, 4.0
_LARGEST_FEATURE = 6.0  # in standard deviations of the runs; larger ones fade out
_DENSITY_AT_ONE_SD = math.exp(-0.5) / math.sqrt(2 * math.pi)
_CURVE_ERROR_LENGTHSCALE = 0.5  # as a share of the axis


def log_gross_error_density(error: Tensor) -> Tensor:
    """The log prior density that a value is a gross error, and is off by `error`."""
    return math.log(GROSS_ERROR_CHANCE / (2 * _ERROR_SPAN)) - error.abs().log()


class Outliers(Effect):
    """The three-class mixture, with an unknown class and a bump's width for each outlier."""

    def __init__(
        self, measured: MeasuredValues, scaling: Scaling, device: torch.device, features: bool
    ) -> None:
        """Without `features`, an outlier is ordinary or a gross error."""
        self._largest = _LARGEST_FEATURE if features else 1e-3  # so small that all fade out
        cells = measured.row * len(scaling.outputs) + measured.output
        cells = np.where(measured.outlier_error > 0, cells, -1)
        first = np.sort(np.unique(cells, return_index=True)[1])
        first = first[cells[first] >= 0]  # each outlier's first value; a curve has several
        self.cells = measured.row[first], measured.output[first]
        self._first = torch.as_tensor(first, device=device)
        # (outliers, values), and a last column for measurements that are not in the table
        self._members = tensor(cells[first, None] == np.append(cells, -1), device)
        self._error = tensor(measured.outlier_error[first], device)
        self._centres = tensor(measured.point[first, : sum(scaling.inputs.widths)], device)
        own = measured.output[first] == np.arange(len(scaling.outputs))[:, None]
        self._own_output = tensor(own, device)[:, None]
        self._dimensions = max(1, len(scaling.inputs))
        axes = [Axis(f"{number + 1}") for number in range(len(first))]
        self.priors = {
            # The class is the whole part of a uniform number on [0, 3). That makes the classes
            # equally likely, and `log_weights` restores their true prior odds.
            "outlier_class": block("outlier", axes, None, Marginal(0.0, 3.0, bounded=True)),
            "outlier_width": block("outlier", axes, None, lognormal(0.05, 0.6)),
        }

    def classes(self, values: Values) -> Tensor:
        """Each outlier's class under each draw, (draws, outliers)."""
        return values["outlier_class"].long().clamp(max=FEATURE)

    def class_probabilities(self, values: Values) -> Array:
        """The share of the draws in each class, (outliers, 3)."""
        return torch.nn.functional.one_hot(self.classes(values), 3).double().mean(0).cpu().numpy()

    def basis(self, values: Values, points: Tensor) -> Tensor:
        squares = (points[:, None, : self._centres.shape[1]] - self._centres).square().sum(-1)
        shapes = (-0.5 * squares / values["outlier_width"][:, None].square()).clamp(min=-60).exp()
        heights = (self.classes(values) == FEATURE) * self._error
        return (heights[:, None] * shapes)[:, None] * self._own_output

    def add_covariance(self, total: Tensor, values: Values, observations: Observations) -> None:
        members = self._members[:, observations.source]
        variance = (self.classes(values) == GROSS_ERROR) * self._error.square()
        shape = (members.T @ members) * self._error_correlation(values, observations, members)
        total.addcmul_((variance @ members)[..., None], shape)

    def _error_correlation(
        self, values: Values, observations: Observations, members: Tensor
    ) -> Tensor | float:
        """The correlation of a gross error between the entries that it affects."""
        return 1.0

    def log_weights(self, values: Values, observations: Observations) -> Tensor:
        """The log of each class's prior probability over the third that the sampler gives it.

        The true prior of an error's magnitude is wide, but the likelihood uses N(0, e²). So the
        odds also hold the ratio of those two densities at e.
        """
        volume = (math.sqrt(2 * math.pi) * values["outlier_width"]).clamp(max=1) ** self._dimensions
        feature = (_FEATURE_CHANCE * volume / (2 * _FEATURE_SPAN * _DENSITY_AT_ONE_SD)).log()
        feature = feature - (self._error / self._largest).square()
        error = math.log(GROSS_ERROR_CHANCE / (2 * _ERROR_SPAN * _DENSITY_AT_ONE_SD))
        classes = self.classes(values)
        odds = math.log(3) + (classes == GROSS_ERROR) * feature.new_tensor(error)
        odds = odds + (classes == FEATURE) * feature
        return odds @ (self._first[:, None] == observations.source).to(odds.dtype)


class CurveOutliers(Outliers):
    """A wrong curve is off by one amount all along, as after a wrong zero, or by a smooth one."""

    def _error_correlation(
        self, values: Values, observations: Observations, members: Tensor
    ) -> Tensor:
        positions = observations.settings[observations.setting, -1:] / _CURVE_ERROR_LENGTHSCALE
        smooth = MATERN32(positions, positions)
        # The fractional part of the class's uniform number is a fair coin between the two.
        constant = (values["outlier_class"].frac() < 0.5).to(members.dtype) @ members
        return smooth.lerp(torch.ones_like(smooth), constant[..., None])
