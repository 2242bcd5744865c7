"""The Kennedy-O'Hagan model of the measurements, given the simulator runs.

y(x) = simulator(x, θ) + discrepancy(x) + noise, with a stand-in for the simulator. For each draw
of θ and the hyperparameters this is one Gaussian process.
"""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from kohdesign.model import likelihood
from kohdesign.model.amplitude import FORMS, Form
from kohdesign.model.axes import Axes, Axis, OutputAxis
from kohdesign.model.covariances import process_priors
from kohdesign.model.effects.outliers import Doubts
from kohdesign.model.kernels import Kernel
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.observations import Observations
from kohdesign.model.priors import Block, Marginal, Priors, block, lognormal, scaled_prior
from kohdesign.model.process import Process
from kohdesign.model.runtime import chunk_length
from kohdesign.model.scaling import Scaling
from kohdesign.model.surrogate import Simulated, Surrogate
from kohdesign.study.schema.catalogue import KERNELS
from kohdesign.study.schema.spec import DiscrepancySpec
from kohdesign.study.study import Study

# A discrepancy that is smooth along one input is likely to be so along the others.
_LENGTHSCALE_CORRELATION = 0.5


def _sizes(scaling: Scaling, median: float, spread: float) -> list[Marginal]:
    """For each output. A simulator's error is not thought larger because its log spans more."""
    return [lognormal(median / max(1.0, a.unit * a.log), spread) for a in scaling.outputs]


def _discrepancy_priors(spec: DiscrepancySpec, scaling: Scaling) -> dict[str, Block]:
    blocks = process_priors(
        spec,
        scaling,
        ("input", scaling.points),
        amplitude=_sizes(scaling, 0.3, 1.2),
        lengthscale=lognormal(0.25 * max(1, len(scaling.points)) ** 0.75, 1.0),
    )
    if spec.lengthscale is None:
        blocks["lengthscale"] = replace(blocks["lengthscale"], correlation=_LENGTHSCALE_CORRELATION)
    return blocks


def _default_noise(readings: MeasuredValues, outputs: int) -> list[Marginal]:
    """Near the stated standard deviations, if there are any."""
    stated = [readings.sd[(readings.output == k) & (readings.sd > 0)] for k in range(outputs)]
    return [lognormal(np.median(sd), 0.7) if len(sd) else lognormal(0.03, 1.5) for sd in stated]


def _noise_floor(axis: OutputAxis) -> Marginal:
    """An instrument's noise need not shrink with the value, as a log scale would have it.

    The prior puts this part of it on a par with the other at the runs' lower quartile.
    """
    if axis.log or axis.logit:
        return lognormal(0.03 * math.exp(-0.7 * axis.unit), 1.7)
    return Marginal(0.0)


class Model:
    """The priors and the likelihood that every sampler uses."""

    def __init__(self, study: Study, emulator: Surrogate) -> None:
        spec, discrepancy = study.spec, study.spec.model.discrepancy
        self.study, self.emulator = study, emulator
        self.scaling = scaling = emulator.scaling
        self.device = emulator.device
        self.outputs = len(scaling.outputs)
        self.readings = readings = MeasuredValues.of(study.field, scaling)
        # Each reading's row. A measurement that is not in the table has the last, which is none.
        self.rows = torch.as_tensor(np.append(readings.row, -1), device=self.device)
        self.kernel: Kernel = KERNELS[discrepancy.kernel].load()
        self.form: Form | None = None
        self.doubts: Doubts | None = None
        parameters = tuple(scaled_prior(spec.parameters[a.name], a) for a in scaling.parameters)
        blocks = {"parameters": Block("parameter", scaling.parameters, parameters)}
        blocks |= _discrepancy_priors(discrepancy, scaling)
        # Few curves are usually measured, and their fine shape would decide how the size varies.
        if discrepancy.scale == "varying" and (
            not scaling.axis or "scale" in discrepancy.model_fields_set
        ):
            self.form = FORMS[discrepancy.form](scaling, emulator.runs)
            blocks |= self.form.priors
        noise = _default_noise(readings, self.outputs)
        blocks["noise_sd"] = block("output", scaling.outputs, spec.model.noise_sd, noise)
        floors = [_noise_floor(axis) for axis in scaling.outputs.each]
        if spec.model.noise_sd is None and any(floor.spread for floor in floors):
            blocks["noise_floor"] = block("output", scaling.outputs, None, floors)
        # A constant size asks for the paper's model, and a stated amplitude is all of the size.
        by_default = discrepancy.scale == "varying" and discrepancy.amplitude is None
        if by_default if discrepancy.trend is None else discrepancy.trend:
            for name in ("constant_sd", "linear_sd"):
                blocks[name] = block("output", scaling.outputs, None, _sizes(scaling, 0.15, 1.5))
        if scaling.axis and scaling.inputs and discrepancy.amplitude is None:
            # A curve's level is off by more than its shape, and in another way over the inputs.
            level = _discrepancy_priors(
                DiscrepancySpec(correlated=False), replace(scaling, axis=Axes())
            )
            blocks["level_amplitude"] = level["amplitude"]
            blocks["level_lengthscale"] = replace(level["lengthscale"], dimension="level_input")
        if scaling.axis:
            blocks["deviation_sd"] = block("output", scaling.outputs, None, lognormal(0.05, 1.2))
            blocks["deviation_lengthscale"] = block("axis", scaling.axis, None, lognormal(0.4, 1.0))
        if readings.batch.any():
            blocks["batch_sd"] = block("output", scaling.outputs, None, lognormal(0.1, 1.2))
        if (readings.doubt > 0).any():
            self.doubts = Doubts(readings, scaling, self.device, discrepancy.amplitude is None)
            blocks |= self.doubts.priors
        self.limited = torch.as_tensor(np.flatnonzero(readings.beyond), device=self.device)
        if len(self.limited):
            axes = [Axis(f"{number + 1}") for number in range(len(self.limited))]
            blocks["limit_quantile"] = block("limit", axes, None, Marginal(0.0, 1.0, bounded=True))
        self.priors = Priors(blocks, self.device)

    def process(self, coordinates: Tensor) -> Process:
        return Process(self, self.priors.values(coordinates))

    def numbers_per_draw(self, points: int, observations: Observations) -> int:
        """The size of one draw's arrays when `points` are related to the runs and measurements."""
        measured = len(observations.settings)
        each = self.emulator.numbers_per_point + 3 * measured * self.outputs**2
        return (points + measured) * each + 2 * max(
            0, len(observations) - measured * self.outputs
        ) ** 2

    def draws_at_once(self, observations: Observations) -> int:
        return chunk_length(self.numbers_per_draw(0, observations), self.device)

    def log_likelihood_terms(
        self, coordinates: Tensor, observations: Observations, frozen: Simulated | None = None
    ) -> Tensor:
        """log p(entry | the entries before it), as (draws, entries). See `Surrogate.at`."""
        terms = []
        for part in coordinates.split(self.draws_at_once(observations)):
            process = self.process(part)
            sites = process.at(observations.settings, frozen)
            terms.append(likelihood.whitened(process, sites, observations).terms)
        return torch.cat(terms)
