"""The noise of one measured value: its priors, and its variance on the model's scale.

variance = noise_sd² + (noise_floor · slope)² + noise_growth² · level ^ noise_power

The floor is the part that is constant in the user's units, where `slope` is that of a log or logit
transform. The last term is heteroscedastic noise on a linear scale, with `level` the simulator's
value above its lowest run: the power is 1 for counts, and 2 for an error in proportion.
"""

import math
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from kohdesign.model.axes import Axis, OutputAxis
from kohdesign.model.choices import ModelChoices
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.observations import EXACT
from kohdesign.model.priors import Marginal, block, lognormal
from kohdesign.model.surrogate import Surrogate
from kohdesign.study.schema.spec import Hyperparameter


class Noise:
    def __init__(
        self,
        stated: Hyperparameter,
        measured: MeasuredValues,
        surrogate: Surrogate,
        choices: ModelChoices,
    ) -> None:
        """The prior of noise_sd is the `stated` one, or near the measurements' own sds if any."""
        self._axes = axes = surrogate.scaling.outputs
        self._lowest = surrogate.runs.amin(0)[:, None]
        sds = [measured.sd[(measured.output == k) & (measured.sd > 0)] for k in range(len(axes))]
        usual = [lognormal(np.median(sd), 0.7) if len(sd) else lognormal(0.03, 1.5) for sd in sds]
        self.priors = {"noise_sd": block("output", axes, stated, usual)}
        floors = [_floor_prior(axis, choices.revision) for axis in axes.each]
        if stated is None and any(floor.spread for floor in floors):
            self.priors["noise_floor"] = block("output", axes, None, floors)
        relative = {a.name for a, sd in zip(axes, sds, strict=True) if not len(sd)}
        powers = dict.fromkeys(choices.growing_noise, Marginal(1.0, 1.0, bounded=True))
        powers |= dict.fromkeys(relative & set(choices.proportional), Marginal(2.0))
        if powers:
            # Unless screening has seen it grow, the noise may well be of one size.
            by_output = dict.fromkeys(powers, lognormal(0.005, 2.0))
            by_output |= dict.fromkeys(choices.growing_noise, lognormal(0.05, 1.2))
            growths = [by_output.get(axis.name, Marginal(0.0)) for axis in axes]
            each = [powers.get(axis.name, Marginal(1.0)) for axis in axes]
            self.priors["noise_growth"] = block("output", axes, None, growths)
            self.priors["noise_power"] = block("output", (Axis(a.name) for a in axes), None, each)

    def variance(self, values: Mapping[str, Tensor], simulated: Tensor) -> Tensor:
        """The variance where the simulator gives `simulated`; both are (draws, outputs, points)."""
        noise = (values["noise_sd"].square() + EXACT)[..., None].expand_as(simulated)
        if "noise_floor" in values:
            floors = [
                (floor[:, None] * _slope(axis, simulated[:, k])).clamp(max=1 / axis.unit)
                for k, (axis, floor) in enumerate(
                    zip(self._axes.each, values["noise_floor"].T, strict=True)
                )
            ]
            noise = noise + torch.stack(floors, 1).square()
        if "noise_growth" in values:
            level = (simulated - self._lowest).clamp(min=1e-12)
            growth, power = values["noise_growth"][..., None], values["noise_power"][..., None]
            noise = noise + growth.square() * level**power
        return noise


def _floor_prior(axis: OutputAxis, revision: int) -> Marginal:
    """A prior that puts the floor on a par with the other part somewhere among the low runs.

    Over several decades that may be anywhere, or below them all. So on a log scale it is centred
    on the lowest runs, and is as wide as their span.
    """
    if axis.log and revision:
        return lognormal(
            0.03 * math.exp(-1.7 * axis.unit) / max(1, axis.unit), max(1.7, 1.5 * axis.unit)
        )
    if axis.log or axis.logit:
        return lognormal(0.03 * math.exp(-0.7 * axis.unit), 1.7)
    return Marginal(0.0)


def _slope(axis: OutputAxis, scaled: Tensor) -> Tensor:
    """The transform's slope at these values, over its slope at the runs' mean."""
    shift = (axis.unit * scaled).clamp(-30, 30)
    if axis.logit:
        return (((axis.offset + shift) / 2).cosh() / math.cosh(axis.offset / 2)).square()
    return (-shift).exp() if axis.log else torch.ones_like(scaled)
