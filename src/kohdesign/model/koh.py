"""The model of Kennedy and O'Hagan (2001) for the measurements, given the simulator's runs.

y(x) = simulator(x, θ) + discrepancy(x) + effects + noise, with a surrogate for the simulator.
Under each draw of θ and the hyperparameters this is one Gaussian process.
"""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace

import torch
from torch import Tensor

from kohdesign.model import likelihood
from kohdesign.model.amplitude import FORMS, Capped, Form
from kohdesign.model.choices import ModelChoices
from kohdesign.model.discrepancy import kernel_priors, trend_priors
from kohdesign.model.effects.batch_offsets import BatchOffsets
from kohdesign.model.effects.censoring import Censoring
from kohdesign.model.noise import Noise
from kohdesign.model.observations import Observations
from kohdesign.model.output_dependence import OutputsAsInputs, Proportional
from kohdesign.model.priors import Block, Priors, scaled_prior
from kohdesign.model.process import Process, Terms
from kohdesign.model.responses.curves import response_of
from kohdesign.model.runtime import chunk_length
from kohdesign.model.surrogate import Frozen, Surrogate
from kohdesign.model.threads import Item, Result, even_parts, in_threads
from kohdesign.study.schema.catalogue import KERNELS
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Measurements

MOST_RUNS_UNFROZEN = 60


class Model:
    """The priors and the likelihood that every sampler uses.

    A stored posterior holds coordinates in the order of the priors' blocks. So that order never
    changes, and a new block goes last.
    """

    def __init__(
        self, spec: StudySpec, field: Measurements, choices: ModelChoices, surrogate: Surrogate
    ) -> None:
        self.spec, self.choices, self.surrogate = spec, choices, surrogate
        self.field = field = choices.field(field)
        self.scaling = scaling = surrogate.scaling
        self.device, self.outputs = surrogate.device, len(scaling.outputs)
        self.response = response = response_of(spec, scaling, self.device)
        self.measured = measured = response.measured_values(field, choices.outlier_errors(field))
        discrepancy = choices.discrepancy

        form: Form | None = None
        if discrepancy.scale == "varying":
            form = FORMS[discrepancy.form](scaling, surrogate.runs)
            if choices.revision and any(axis.log for axis in scaling.outputs):
                form = Capped(form, scaling, self.device)
        noise = Noise(spec.model.noise_sd, measured, surrogate, choices)
        effects = response.effects(measured)
        if measured.batch.any():
            effects.append(BatchOffsets(scaling))
        self.outliers = None
        if (measured.outlier_error > 0).any():
            features = discrepancy.amplitude is None
            self.outliers = response.outliers(measured, scaling, self.device, features)
            effects.append(self.outliers)
        if measured.censored.any():
            effects.append(Censoring(measured, self.device))
        proportional = outputs_as_inputs = None
        if choices.proportional:
            proportional = Proportional(scaling, choices.proportional, self.device)
        if choices.outputs_as_inputs:
            outputs_as_inputs = OutputsAsInputs(scaling)
        kernel = KERNELS[discrepancy.kernel].load()
        self.terms = Terms(
            surrogate, kernel, form, proportional, outputs_as_inputs, noise, tuple(effects)
        )

        parameters = tuple(scaled_prior(spec.parameters[a.name], a) for a in scaling.parameters)
        blocks = {"parameters": Block("parameter", scaling.parameters, parameters)}
        blocks |= kernel_priors(discrepancy, scaling)
        blocks |= form.priors if form else {}
        blocks |= noise.priors
        blocks |= trend_priors(scaling) if discrepancy.trend else {}
        blocks |= response.discrepancy_priors(discrepancy)
        for term in (*effects, proportional, outputs_as_inputs):
            blocks |= term.priors if term else {}
        self.priors = Priors(blocks, self.device)

    def observations(self) -> Observations:
        """The measurements, as the likelihood takes them."""
        return self.response.observations(self.measured)

    def process(self, coordinates: Tensor) -> Process:
        """The real process before any measurement, under the draws at `coordinates`."""
        return Process(self.terms, self.priors.values(coordinates))

    @property
    def freezes(self) -> bool:
        """Whether it has an emulator whose covariance is much of the likelihood's cost."""
        return self.choices.emulate and len(self.surrogate.runs) > MOST_RUNS_UNFROZEN

    def frozen(self, observations: Observations) -> "Model":
        """A quicker model of these observations alone; or this one, unless it `freezes`.

        Its emulator's covariance is `Frozen` at the centre of θ's prior.
        """
        if not self.freezes:
            return self
        centre = self.priors.values(self.surrogate.runs.new_zeros(1, self.priors.size))
        rough = copy(self)
        rough.surrogate = Frozen(self.surrogate, observations.settings, centre["parameters"])
        rough.terms = replace(self.terms, surrogate=rough.surrogate)
        return rough

    def numbers_per_draw(self, points: int, observations: Observations) -> int:
        """How many numbers one draw holds in memory to predict at so many `points`."""
        measured = len(observations.settings)
        each = self.surrogate.numbers_per_point + 3 * measured * self.outputs**2
        replicates = max(0, len(observations) - measured * self.outputs)
        return (points + measured) * each + 2 * replicates**2

    def draws_at_once(self, observations: Observations) -> int:
        """The length of a chunk of draws for which the likelihood is evaluated."""
        return chunk_length(self.numbers_per_draw(0, observations), self.device, 1 << 22)

    @property
    def forkable(self) -> bool:
        """Whether a copy of the process may work on it. A user's function may not bear that."""
        formula = self.spec.simulator is not None and self.spec.simulator.formula is not None
        return (self.choices.emulate or formula) and self.device.type == "cpu"

    def each(self, function: Callable[[Item], Result], chunks: Iterable[Item]) -> Iterator[Result]:
        """`map` over chunks of draws, in threads unless they would call the simulator."""
        threaded = self.choices.emulate and self.device.type == "cpu"
        return in_threads(function, chunks) if threaded else map(function, chunks)

    def log_likelihood_terms(self, coordinates: Tensor, observations: Observations) -> Tensor:
        """log p(entry | those before it), (draws, entries)."""

        def terms(part: Tensor) -> Tensor:
            process = self.process(part)
            sites = process.at(observations.settings)
            return likelihood.whitened(process, sites, observations).terms

        parts = even_parts(coordinates, self.draws_at_once(observations))
        return torch.cat(list(self.each(terms, parts)))
