"""The marginal likelihood (evidence) of a model, by a small SMC run on its robust likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.inference.robust_likelihood import RobustLikelihood
from kohdesign.inference.sampling import data_stages
from kohdesign.inference.smc import CAREFUL, Population, old_and_new
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
from kohdesign.model.runtime import Stream
from kohdesign.study.study import Measurements

_PARTICLES, _PARTICLES_WHEN_COSTLY, _COSTLY_ENTRIES = 256, 64, 48
# So many entries make a posterior nearly Gaussian, and then a few moves follow it well enough.
_ENTRIES_PER_UNKNOWN, _WHEN_SETTLED = 4, CAREFUL._replace(moves=4)


@dataclass(frozen=True)
class Evidence:
    """A model's marginal likelihood, and each measured value's posterior as a gross error."""

    log_marginal_likelihood: float  # log p(measurements | runs), in the user's units
    likelihood: RobustLikelihood
    coordinates: Tensor  # rough draws from the posterior

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @cached_property
    def gross_errors(self) -> tuple[Array, Array]:
        """Each value's probability of being a gross error, and its magnitude: (rows, outputs)."""
        if not len(self.likelihood.observations):
            none = np.zeros(self.model.field.outputs.shape)
            return none, none
        return self.likelihood.gross_errors(self.coordinates)

    def of_rival(
        self, field: Measurements, choices: ModelChoices, distant: bool = False
    ) -> "Evidence":
        """The evidence of a like model, which has the same unknowns and perhaps more.

        The draws are tempered by the ratio of the two likelihoods. That is quicker than from the
        prior, and the Bayes factor is free of this evidence's own error. But with few values it
        falls short of a `distant` rival, which is then fitted from the prior.
        """
        model = Model(self.model.spec, field, choices, self.model.surrogate)
        if distant and len(self.likelihood.observations) <= _COSTLY_ENTRIES:
            return evidence(model, self.likelihood.robust)
        old, new = self.likelihood, RobustLikelihood(model, self.likelihood.robust)
        shared = [model.priors.labels.index(label) for label in self.model.priors.labels] or [0]
        stream = Stream(model.device, model.spec.seed, "rival")
        coordinates = stream.normal(len(self.coordinates), model.priors.size)
        coordinates[:, shared] = self.coordinates
        population = Population(coordinates, stream)
        population.absorb(
            lambda z: old_and_new(old(z[:, shared]), new(z)), False, partial(_only_new, new)
        )
        gain = population.statistics["log_evidence"] + new.log_constant - old.log_constant
        return Evidence(self.log_marginal_likelihood + gain, new, population.coordinates)


def _only_new(likelihood: Callable[[Tensor], Tensor], z: Tensor) -> Tensor:
    return torch.nn.functional.pad(likelihood(z).view(-1, 1), (1, 0))


def _in_turn(likelihood: RobustLikelihood, old: int, new: int, z: Tensor) -> Tensor:
    return old_and_new(*likelihood.of_first([old, new], z).unbind(1))


def evidence(model: Model, robust: bool) -> Evidence:
    """The model's evidence. Unless it is `robust`, every value is taken as it is."""
    likelihood = RobustLikelihood(model, robust)
    entries = len(likelihood.observations)
    count = _PARTICLES_WHEN_COSTLY if entries > _COSTLY_ENTRIES else _PARTICLES
    stream = Stream(model.device, model.spec.seed, "trial")  # the label fixes the random numbers
    population = Population(stream.normal(count, model.priors.size), stream)
    for old, new in data_stages(entries):
        whole = partial(_only_new, partial(likelihood.of_first, [new]))
        in_turn = partial(_in_turn, likelihood, old, new) if old else whole
        settled = old >= _ENTRIES_PER_UNKNOWN * model.priors.size
        population.absorb(in_turn, False, whole, _WHEN_SETTLED if settled else CAREFUL)
    total = population.statistics["log_evidence"] + likelihood.log_constant
    return Evidence(total, likelihood, population.coordinates)
