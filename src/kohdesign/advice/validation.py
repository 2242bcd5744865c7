"""Leave-one-out checks of the emulator and of the fit, in closed form."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.arrays import Array
from kohdesign.model import linalg
from kohdesign.model.axes import Axis
from kohdesign.model.conditional import Conditional
from kohdesign.model.emulator import Emulator
from kohdesign.model.marginals import Marginals
from kohdesign.model.posterior import Posterior


@dataclass(frozen=True)
class HeldOut:
    """One output's values, each predicted without itself. In the user's units."""

    output: str
    actual: Array
    mean: Array
    sd: Array
    lower: Array  # of the central 95%
    upper: Array

    def __len__(self) -> int:
        return len(self.actual)

    @property
    def covered(self) -> NDArray[np.bool_]:
        return (self.lower <= self.actual) & (self.actual <= self.upper)

    @property
    def error(self) -> float:
        """Root mean square."""
        return math.sqrt(np.mean((self.actual - self.mean) ** 2))

    @property
    def explained(self) -> float | None:
        """The share of the values' variance that is predicted; None if they do not vary."""
        return 1 - self.error**2 / float(self.actual.var()) if np.ptp(self.actual) else None


def _held_out(axis: Axis, actual: Tensor, means: Tensor, variances: Tensor) -> HeldOut:
    """From equally weighted Gaussians, (draws, values), in scaled units."""
    if not len(actual):
        return HeldOut(axis.name, *np.empty((5, 0)))
    mixture = Marginals(means[..., None], variances[..., None])
    columns = [actual[:, None], mixture.mean, mixture.sd, *mixture.interval()]
    value, mean, sd, *ends = torch.cat(columns, 1).T.cpu().numpy()
    lower, upper = map(axis.user, ends)
    return HeldOut(axis.name, axis.user(value), axis.user(mean), axis.unit * sd, lower, upper)


def held_out_runs(emulator: Emulator) -> list[HeldOut]:
    """At the hyperparameters that were fitted to all runs."""
    actual, (mean, sd) = emulator.model.outputs, emulator.leave_one_out()
    return [
        _held_out(axis, actual[:, k], mean[None, :, k], sd[None, :, k].square())
        for k, axis in enumerate(emulator.model.scaling.outputs)
    ]


def held_out_measurements(posterior: Posterior) -> list[HeldOut]:
    """Each setting is left out whole, and the average of its replicates is predicted.

    The draws have seen the setting, so each is weighted by 1 / p(setting | the others, draw).
    The weights are cut off at √draws times their mean, which bounds their variance.
    """
    observations, axes = posterior.observations, posterior.model.scaling.outputs
    if not len(observations):
        return [HeldOut(axis.name, *np.empty((5, 0))) for axis in axes]
    parts = [_without_setting(posterior.conditional(rows)) for rows in posterior.draw_blocks(0)]
    errors, variances, log_density = torch.cat(parts, 1)
    kept = _resample(torch.softmax(-log_density, 0).clamp(max=len(posterior) ** -0.5))
    means, variances = observations.value - errors.gather(0, kept), variances.gather(0, kept)
    by_output = (observations.output == k for k in range(len(axes)))
    return [
        _held_out(axis, observations.value[own], means[:, own], variances[:, own])
        for axis, own in zip(axes, by_output, strict=True)
    ]


def _resample(weights: Tensor) -> Tensor:
    """For each column, the rows at evenly spaced quantiles of its weights."""
    cumulative = (weights / weights.sum(0)).cumsum(0).T.contiguous()
    levels = (torch.ones_like(cumulative).cumsum(1) - 0.5) / len(weights)
    return torch.searchsorted(cumulative, levels).T


def _without_setting(conditional: Conditional) -> Tensor:
    """Each entry's error and variance, and its setting's log density, as (3, draws, entries).

    With P = Σ⁻¹ and g the entries of one setting, y_g | the rest ~ N(y_g − P_gg⁻¹ (P r)_g, P_gg⁻¹).
    """
    whitening, setting = conditional.whitening, conditional.observations.setting
    pull = whitening @ conditional.innovations
    result = whitening.new_empty(3, *whitening.shape[:2])
    sizes = torch.bincount(setting)[setting]
    for size in sizes.unique().tolist():
        groups = torch.nonzero(sizes == size).reshape(-1, size)
        rows = whitening[:, groups]
        factor = linalg.cholesky(rows @ rows.mT)
        inverse = linalg.invert_factor(factor)
        white = inverse @ pull[:, groups]
        log_density = linalg.half_logdet(factor) - 0.5 * white.square().sum((-2, -1))
        result[0][:, groups] = (inverse.mT @ white)[..., 0]
        result[1][:, groups] = inverse.square().sum(-2)
        result[2][:, groups] = log_density[..., None]
    return result
