"""What the measurements predict without the simulator: the yardstick for whether it helps."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from kohdesign.advice.checks.cross_validation import HeldOut, held_out_measurements
from kohdesign.base.arrays import Array
from kohdesign.inference.sampling import rough_draws
from kohdesign.model.axes import Axes, OutputAxes
from kohdesign.model.koh import Model
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Posterior
from kohdesign.model.surrogate import ExactSurrogate
from kohdesign.study.schema.spec import DiscrepancySpec

LEAST_SETTINGS = 4


class _NoSimulator(ExactSurrogate):
    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        return points.new_zeros(len(parameters), len(self.scaling.outputs), len(points))


def held_out_baseline(posterior: Posterior, skipped: Array) -> list[HeldOut]:
    """A stationary Gaussian process with a trend, on the same scales and without the suspects."""
    model, study = posterior.model, posterior.model.study
    if len(posterior.observations.group.unique()) < LEAST_SETTINGS:
        return []
    axes = []
    for k, axis in enumerate(model.scaling.outputs.each):
        own = (model.readings.output == k) & ~skipped[model.readings.row, k]
        values = model.readings.value[own] if own.any() else np.zeros(1)
        # The process now has all the signal to explain, where the priors expect a third of it.
        unit = 3 * axis.unit * (values.std() or 1.0)
        axes.append(replace(axis, offset=axis.offset + axis.unit * values.mean(), unit=unit))
    scaling = replace(model.scaling, parameters=Axes(), outputs=OutputAxes(axes))
    process = DiscrepancySpec(scale="constant", trend=True)
    settings = study.spec.model.model_copy(update={"discrepancy": process})
    field = replace(study.field, doubt=np.where(skipped, np.inf, 0.0))
    alone = replace(study, spec=study.spec.model_copy(update={"model": settings}), field=field)
    unaided = Model(alone, _NoSimulator(scaling, torch.zeros_like(model.emulator.runs[:1])))
    observations = Observations.of(field, scaling, model.device)
    return held_out_measurements(
        Posterior(unaided, observations, rough_draws(unaided, observations))
    )
