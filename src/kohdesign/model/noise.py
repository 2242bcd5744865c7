"""The noise of one measured value: its priors, and its variance on the model's scale.

variance = noise_sd² + (noise_floor · slope)². The floor is the part that is constant in the user's
units, and `slope` is that of a log or logit transform at the simulator's value.
"""

import math
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from kohdesign.model.axes import OutputAxes, OutputAxis
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.observations import EXACT
from kohdesign.model.priors import Block, Marginal, block, lognormal
from kohdesign.study.schema.spec import Hyperparameter


def noise_priors(
    stated: Hyperparameter, measured: MeasuredValues, axes: OutputAxes
) -> dict[str, Block]:
    """The study's own prior, or one near the measurements' stated sds if they have any."""
    sds = [measured.sd[(measured.output == k) & (measured.sd > 0)] for k in range(len(axes))]
    defaults = [lognormal(np.median(sd), 0.7) if len(sd) else lognormal(0.03, 1.5) for sd in sds]
    blocks = {"noise_sd": block("output", axes, stated, defaults)}
    floors = [_floor_prior(axis) for axis in axes.each]
    if stated is None and any(floor.spread for floor in floors):
        blocks["noise_floor"] = block("output", axes, None, floors)
    return blocks


def _floor_prior(axis: OutputAxis) -> Marginal:
    """A prior that puts the floor on a par with the other part at the runs' lower quartile."""
    if axis.log or axis.logit:
        return lognormal(0.03 * math.exp(-0.7 * axis.unit), 1.7)
    return Marginal(0.0)


def noise_variance(values: Mapping[str, Tensor], simulated: Tensor, axes: OutputAxes) -> Tensor:
    """The variance where the simulator's mean is `simulated`; both are (draws, outputs, points)."""
    noise = (values["noise_sd"].square() + EXACT)[..., None].expand_as(simulated)
    if "noise_floor" not in values:
        return noise
    floors = [
        (values["noise_floor"][:, k, None] * _slope(axis, simulated[:, k])).clamp(max=1 / axis.unit)
        for k, axis in enumerate(axes.each)
    ]
    return noise + torch.stack(floors, 1).square()


def _slope(axis: OutputAxis, scaled: Tensor) -> Tensor:
    """The transform's slope at these values, over its slope at the runs' mean."""
    shift = (axis.unit * scaled).clamp(-30, 30)
    if axis.logit:
        return (((axis.offset + shift) / 2).cosh() / math.cosh(axis.offset / 2)).square()
    return (-shift).exp() if axis.log else torch.ones_like(scaled)
