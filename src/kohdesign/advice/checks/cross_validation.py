"""Leave-one-out cross-validation of the emulator and of the fit."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.inference.sampling import rough_draws
from kohdesign.model.axes import OutputAxis
from kohdesign.model.emulator import Emulator
from kohdesign.model.leave_one_out import leave_out
from kohdesign.model.marginals import Marginals
from kohdesign.model.posterior import Posterior
from kohdesign.model.responses.curve_emulator import CurveEmulator
from kohdesign.model.runtime import tensor
from kohdesign.model.summaries import summarise
from kohdesign.model.surrogate import Surrogate
from kohdesign.study.curves import long_form

_LEAST_EFFECTIVE = 0.1  # share of the draws below which importance weights are unreliable
# Refits are limited to about this many operations for each draw, and the worst come first.
_REFIT_OPERATIONS, _MOST_REFITS = 600_000, 8
_MOST_POINTS = 3000  # of the measurements, at which the error is taken


@dataclass(frozen=True)
class HeldOut:
    """One output's values and their leave-one-out predictions, in the user's units."""

    output: str
    actual: Array
    mean: Array
    sd: Array
    lower: Array  # of the central 95%
    upper: Array
    _: KW_ONLY
    entries: NDArray[np.intp] | None = None  # the values' indices among the observations
    unreliable: int = 0  # settings with degenerate importance weights that were not refitted
    # By setting, the mean squared error of its replicates, or of its curves' points.
    squares: dict[tuple[float, ...], float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.actual)

    @property
    def covered(self) -> NDArray[np.bool_]:
        return (self.lower <= self.actual) & (self.actual <= self.upper)

    @property
    def error(self) -> float:
        """The root mean squared error of a single new measurement, with all settings alike."""
        return math.sqrt(np.mean([*self.squares.values()] or (self.actual - self.mean) ** 2))

    @property
    def explained(self) -> float | None:
        """The predictive R², 1 − MSE / variance; None if the values do not vary."""
        varies = len(self) and np.ptp(self.actual)
        return (
            1 - float(np.mean((self.actual - self.mean) ** 2) / self.actual.var())
            if varies
            else None
        )


def _held_out(axis: OutputAxis, actual: Tensor, means: Tensor, variances: Tensor) -> HeldOut:
    """Summarise equally weighted Gaussian mixtures, given as (draws, values) in scaled units."""
    if not len(actual):
        return HeldOut(axis.name, *np.empty((5, 0)))
    found = summarise(Marginals(means[..., None], variances[..., None]), [axis])
    columns = (each[:, 0] for each in (found.mean, found.sd, found.lower, found.upper))
    return HeldOut(axis.name, axis.user(actual.cpu().numpy()), *columns)


def held_out_runs(emulator: Surrogate) -> list[HeldOut]:
    """Predict each run from the others, at fixed hyperparameters. Empty without an emulator."""
    if not isinstance(emulator, Emulator | CurveEmulator):
        return []
    actual, mean, sd = emulator.leave_one_out()
    return [
        _held_out(axis, actual[own, k], mean[None, own, k], sd[None, own, k].square())
        for k, (axis, own) in enumerate(
            zip(emulator.scaling.outputs.each, ~actual.isnan().T, strict=True)
        )
    ]


def held_out_measurements(
    posterior: Posterior, skipped: NDArray[np.bool_] | None = None
) -> list[HeldOut]:
    """Predict the mean of each setting's replicates from the other settings.

    This is truncated importance sampling (Ionides, 2008): a draw's weight is 1 / p(setting | the
    others, draw), normalised and capped at 1 / √draws. Where the effective sample size is small,
    the model is refitted without the setting. Censored values and `skipped` cells are not scored.
    """
    model, observations = posterior.model, posterior.observations
    axes, group = model.scaling.outputs.each, observations.group
    if not len(observations):
        return [HeldOut(axis.name, *np.empty((5, 0))) for axis in axes]
    scored = observations.censored == 0
    if skipped is not None:
        cells = torch.as_tensor(skipped[model.measured.row, model.measured.output])
        scored &= ~cells.to(scored.device)[observations.source]
    found = leave_out(posterior)
    weights = torch.softmax(-found.log_density, 0)
    kept = _resample(weights.clamp(max=len(posterior) ** -0.5))[:, group]
    errors, variances = found.errors.gather(0, kept), found.variances.gather(0, kept)

    effective = 1 / weights.square().sum(0) / len(posterior)
    unreliable = [k for k in effective.argsort().tolist() if effective[k] < _LEAST_EFFECTIVE]
    unreliable = [k for k in unreliable if scored[group == k].any()]
    operations = len(observations) * (
        len(observations) ** 2 / 3 + model.numbers_per_draw(0, observations)
    )
    refits = min(_MOST_REFITS, int(_REFIT_OPERATIONS / operations))
    for left in unreliable[:refits]:
        own = group == left
        again = leave_out(replace(posterior, draws=rough_draws(model, observations.select(~own))))
        rows = (
            torch.arange(len(posterior), device=model.device) * len(again.errors) // len(posterior)
        )
        errors[:, own], variances[:, own] = (
            again.errors[rows][:, own],
            again.variances[rows][:, own],
        )

    checks = []
    for k, axis in enumerate(axes):
        own = scored & (observations.output == k)
        value = observations.value[own]
        check = _held_out(axis, value, value - errors[:, own], variances[:, own])
        entries = own.nonzero()[:, 0].cpu().numpy()
        check = replace(check, entries=entries, unreliable=len(unreliable[refits:]))
        checks.append(replace(check, squares=_squared_errors(posterior, k, check)))
    return checks


def _squared_errors(
    posterior: Posterior, output: int, check: HeldOut
) -> dict[tuple[float, ...], float]:
    """Score the measurements as they were taken, not the means or local fits that stand for them.

    Along a curve, the left-out prediction is the whole fit's plus a shift that is interpolated
    between the entries: the shift is smooth, where the curve itself may not be.
    """
    model, entry_of = posterior.model, posterior.observations.entry_of
    if entry_of is None or check.entries is None or not len(check):
        return {}
    measured, table, axis = model.measured, long_form(model.field), model.scaling.outputs[output]
    scored = np.flatnonzero(np.isin(entry_of, check.entries))
    lines = np.flatnonzero(
        np.isin(table.row, measured.row[scored]) & ~np.isnan(table.values[:, output])
    )
    lines = lines[:: -(-len(lines) // _MOST_POINTS)]
    rows = table.row[lines]
    points = model.scaling.points.scaled(
        np.column_stack([model.field.inputs[rows], table.position[lines]])
    )
    both = tensor(np.vstack([points, measured.point[scored]]), model.device)
    predicted, fitted = np.split(
        posterior.thinned(16).mean(both)[:, output].cpu().numpy(), [len(lines)]
    )
    shifts = axis.scaled(check.mean[np.searchsorted(check.entries, entry_of[scored])]) - fitted
    squares: dict[tuple[float, ...], list[Array]] = {}
    for row in np.unique(rows):
        own, known = rows == row, measured.row[scored] == row
        along, at = (each[:, -1:].sum(1) for each in (points[own], measured.point[scored[known]]))
        mean = axis.user(predicted[own] + np.interp(along, at, shifts[known]))
        errors = table.values[lines[own], output] - mean
        squares.setdefault(tuple(model.field.inputs[row]), []).append(errors**2)
    return {setting: float(np.nanmean(np.concatenate(each))) for setting, each in squares.items()}


def _resample(weights: Tensor) -> Tensor:
    """Systematic resampling: for each column, the rows at even quantiles of its weights."""
    cumulative = (weights / weights.sum(0)).cumsum(0).T.contiguous()
    levels = (torch.ones_like(cumulative).cumsum(1) - 0.5) / len(weights)
    return torch.searchsorted(cumulative, levels).T
