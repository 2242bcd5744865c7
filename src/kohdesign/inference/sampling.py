"""The second stage of inference, and the update after a measurement."""

from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.errors import InputError
from kohdesign.inference.emulator_fit import (
    BY_SMC,
    MOST_RUNS_TO_SAMPLE,
    PILOT_PARTICLES,
    EmulatorFit,
)
from kohdesign.inference.settings import Sampler
from kohdesign.inference.smc import Likelihoods, Population
from kohdesign.model.direct import Direct
from kohdesign.model.koh import Model
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.model.responses.curve_conditional import at_positions
from kohdesign.model.runtime import Stream, derive_seed, tensor
from kohdesign.model.surrogate import Simulated
from kohdesign.study.study import Measurements, Study

DRAWS, DRAWS_WHEN_LARGE = 1000, 250
MOST_RUNS_WITHOUT_SHORTCUT = 500
_ROUGH_PARTICLES = 128
_FIRST_ENTRIES = 32
_MANY_ROUNDS, _FEW_ROUNDS = 8, 3  # of the search for narrow modes


def draw_count(model: Model, observations: Observations) -> int:
    """The study's own number, or a default that is lower where each draw is costly."""
    study, entries = model.study, len(observations)
    operations = 2 * len(observations.settings) * len(model.emulator.runs) ** 2 + entries**3
    targets, candidates = (len(rows) * model.outputs for rows in (study.targets, study.candidates))
    fast = study.spec.design.estimator == "fast"
    raced = study.spec.criterion in ("mse", "imspe", *["mi"] * fast)
    many = targets > 400 or (candidates > 1500 and not raced)
    large = bool(model.scaling.axis) or operations > 1e7 or many
    return study.spec.draws or (DRAWS_WHEN_LARGE if large else DRAWS)


def _split_likelihood(
    model: Model, observations: Observations, old: int, z: Tensor, frozen: Simulated | None = None
) -> Tensor:
    terms = model.log_likelihood_terms(z, observations, frozen)
    return torch.stack([terms[:, :old].sum(1), terms[:, old:].sum(1)], 1)


def _correction(model: Model, observations: Observations, frozen: Simulated, z: Tensor) -> Tensor:
    rough, exact = (model.log_likelihood_terms(z, observations, f).sum(1) for f in (frozen, None))
    return torch.stack([rough, exact - rough], 1)


def data_stages(entries: int) -> list[tuple[int, int]]:
    """Many entries are absorbed in doubling batches, so that the early stages stay cheap."""
    ends = [entries]
    while ends[0] >= 2 * _FIRST_ENTRIES:
        ends.insert(0, ends[0] // 2)
    return list(zip([0, *ends], filter(None, ends), strict=False))


def rough_draws(model: Model, observations: Observations) -> Draws:
    """A few draws, briefly moved: enough for a check."""
    return _by_smc(model, observations, _ROUGH_PARTICLES, model.study.spec.seed, thorough=False)


def _by_smc(
    model: Model, observations: Observations, count: int, seed: int, thorough: bool = True
) -> Draws:
    """From the prior.

    With many runs, the particles first go to a rough posterior in which the emulator's covariance
    does not depend on θ, and are tempered from there to the exact one.
    """
    stream = Stream(model.device, seed, "posterior")
    population = Population(stream.normal(count, model.priors.size), stream)
    centre, frozen = model.process(torch.zeros_like(population.coordinates[:1])), None
    for old, end in data_stages(len(observations)):
        batch = observations.first(end)
        if len(model.emulator.runs) > MOST_RUNS_WITHOUT_SHORTCUT:
            frozen = centre.at(batch.settings).simulated
        likelihoods = partial(_split_likelihood, model, batch, old, frozen=frozen)
        population.absorb(likelihoods, final=thorough and end == len(observations))
    if frozen:
        likelihoods = partial(_correction, model, batch, frozen)
        population.absorb(likelihoods, final=False)
    if thorough and len(observations):
        costly = (
            len(observations) > _FIRST_ENTRIES or len(model.emulator.runs) > MOST_RUNS_TO_SAMPLE
        )
        population.explore(likelihoods, _FEW_ROUNDS if costly else _MANY_ROUNDS)
    return population.draws()


def _by_nuts(
    model: Model, observations: Observations, pilot: Draws, count: int, sampler: Sampler, seed: int
) -> Draws:
    from kohdesign.inference import nuts

    def log_likelihood(coordinates: Tensor) -> Tensor:
        return model.log_likelihood_terms(coordinates, observations).sum(1)

    seed = derive_seed(seed, "posterior", len(observations))
    return nuts.sample(log_likelihood, pilot, count, sampler, seed)


def _where_defined(posterior: Posterior) -> Posterior:
    """Without the draws at which the simulator is not finite at some candidate or target."""
    model, draws = posterior.model, posterior.draws
    settings = posterior.points(np.vstack([model.study.targets, model.study.candidates]))
    points = (
        at_positions(settings, tensor(np.linspace(0, 1, 5), model.device))
        if model.scaling.axis
        else settings
    )
    parameters = model.priors.values(draws.coordinates)["parameters"]
    defined = ~model.emulator.at(points, parameters).mean.isnan().flatten(1).any(1)
    if not defined.any():
        raise InputError(
            "At every likely value of the parameters, the simulator is not finite at some of the "
            "candidates or targets. Leave those settings out."
        )
    kept = defined.nonzero()[:, 0]
    kept = kept[torch.arange(len(defined), device=model.device) * len(kept) // len(defined)]
    return replace(
        posterior,
        draws=replace(
            draws, coordinates=draws.coordinates[kept], log_density=draws.log_density[kept]
        ),
    )


def sample_posterior(
    model: Model, observations: Observations, sampler: Sampler, count: int, seed: int
) -> Posterior:
    direct = isinstance(model.emulator, Direct)
    if direct and sampler.method == "nuts":
        raise InputError(
            "NUTS needs gradients, which a simulator with `emulate: false` does not have. "
            "Use `sampler: {method: smc}`, or let the simulator be emulated."
        )
    if sampler.method != "nuts":
        posterior = Posterior(model, observations, _by_smc(model, observations, count, seed))
        return _where_defined(posterior) if direct else posterior
    pilot = _by_smc(model, observations, PILOT_PARTICLES, seed)
    return Posterior(
        model, observations, _by_nuts(model, observations, pilot, count, sampler, seed)
    )


def fit_posterior(study: Study, emulator: EmulatorFit, sampler: Sampler = BY_SMC) -> Posterior:
    model = Model(study, emulator.emulator)
    observations = Observations.of(study.field, model.scaling, model.device)
    count = draw_count(model, observations)
    return sample_posterior(model, observations, sampler, count, study.spec.seed)


def update(
    posterior: Posterior, points: Tensor, values: Tensor, sampler: Sampler, seed: int
) -> Posterior:
    """The posterior after measuring every output at one more point or several, in scaled units."""
    model, observations = posterior.model, posterior.observations
    for point, row in zip(torch.atleast_2d(points), torch.atleast_2d(values), strict=True):
        observations = observations.extended(point, row)
    if sampler.update == "nuts":
        return _refitted(model, observations, len(posterior), sampler, seed)
    likelihoods = partial(_split_likelihood, model, observations, len(posterior.observations))
    return _carried(posterior, model, observations, seed, likelihoods, likelihoods)


def update_to(posterior: Posterior, field: Measurements, sampler: Sampler) -> Posterior:
    """The posterior given all of `field`, which holds its measurements and any others.

    The draws are tempered by the ratio of the two whole likelihoods. The model is fitted again
    where the unknowns change, and for curves, each of which moves it about as far as the first.
    """
    old, seed = posterior.model, posterior.model.study.spec.seed
    model = Model(replace(old.study, field=field), old.emulator)
    observations = Observations.of(field, model.scaling, model.device)
    changed = model.priors.blocks != old.priors.blocks or len(model.limited)
    if sampler.update == "nuts" or changed or model.scaling.axis:
        return _refitted(model, observations, len(posterior), sampler, seed)

    def likelihoods(z: Tensor) -> Tensor:
        before = old.log_likelihood_terms(z, posterior.observations).sum(1)
        after = model.log_likelihood_terms(z, observations).sum(1)
        return torch.stack([before, (after - before).nan_to_num(*[-torch.inf] * 3)], 1)

    whole = partial(_split_likelihood, model, observations, 0)
    return _carried(posterior, model, observations, seed, likelihoods, whole)


def _refitted(
    model: Model, observations: Observations, count: int, sampler: Sampler, seed: int
) -> Posterior:
    again = sampler.model_copy(update={"method": sampler.update})
    return sample_posterior(model, observations, again, count, seed)


def _carried(
    posterior: Posterior,
    model: Model,
    observations: Observations,
    seed: int,
    likelihoods: Likelihoods,
    whole: Likelihoods,
) -> Posterior:
    stream = Stream(model.device, seed, "update", len(observations))
    population = Population(posterior.draws.coordinates, stream)
    population.absorb(likelihoods, whole=whole)
    population.explore(whole, _FEW_ROUNDS)
    updated = Posterior(model, observations, population.draws())
    return _where_defined(updated) if isinstance(model.emulator, Direct) else updated
