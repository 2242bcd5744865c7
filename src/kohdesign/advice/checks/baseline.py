"""The baseline that shows whether the simulator helps: a model of the measurements alone."""

from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.advice.checks.cross_validation import HeldOut, held_out_measurements
from kohdesign.inference.sampling import rough_draws
from kohdesign.model.axes import Axes, OutputAxes
from kohdesign.model.koh import Model
from kohdesign.model.posterior import Posterior
from kohdesign.model.surrogate import ExactSurrogate
from kohdesign.study.schema.spec import DiscrepancySpec

LEAST_SETTINGS = 4
_MOST_HARM = 1.5  # the left-out error with the simulator, over that without
_RISK = 0.01


class _NoSimulator(ExactSurrogate):
    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        return points.new_zeros(len(parameters), len(self.scaling.outputs), len(points))


def held_out_baseline(posterior: Posterior, skipped: NDArray[np.bool_]) -> list[HeldOut]:
    """Leave-one-out cross-validation of a stationary Gaussian process with a trend.

    It has the fit's scales, and leaves out the cells of the field table that `skipped` marks.
    """
    model = posterior.model
    if len(posterior.measured) < LEAST_SETTINGS:
        return []
    axes = []
    for k, axis in enumerate(model.scaling.outputs.each):
        own = (model.measured.output == k) & ~skipped[model.measured.row, k]
        values = model.measured.value[own] if own.any() else np.zeros(1)
        # The process now has all the signal to explain, where the priors expect a third of it.
        unit = 3 * axis.unit * (values.std() or 1.0)
        axes.append(replace(axis, offset=axis.offset + axis.unit * values.mean(), unit=unit))
    scaling = replace(model.scaling, parameters=Axes(), outputs=OutputAxes(axes))
    process = DiscrepancySpec(scale="constant", trend=True, lengthscales="shared")
    choices = model.choices.but(discrepancy=process, outliers=(), growing_noise=(), proportional=())
    choices = choices.suspecting(model.field, np.where(skipped, np.inf, 0.0))
    nothing = _NoSimulator(scaling, torch.zeros_like(model.surrogate.runs[:1]))
    baseline = Model(model.spec, model.field, choices, nothing)
    observations = baseline.observations()
    draws = rough_draws(baseline, observations)
    return held_out_measurements(Posterior(baseline, observations, draws, posterior.targets))


def is_clearly_worse(check: HeldOut, baseline: HeldOut) -> bool:
    """Whether the fit predicts much worse than the baseline, and at most settings, beyond chance.

    The test is Wilcoxon's signed-rank test on the settings' log ratios of the squared errors.
    """
    if (
        check.error <= _MOST_HARM * baseline.error
        or check.squares.keys() != baseline.squares.keys()
    ):
        return False
    from scipy.stats import wilcoxon

    ratios = [(own + 1e-300) / (baseline.squares[k] + 1e-300) for k, own in check.squares.items()]
    return bool(wilcoxon(np.log(ratios), alternative="greater").pvalue < _RISK)
