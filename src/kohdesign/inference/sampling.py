"""The second stage of inference: sampling the posterior, and updating it after a measurement."""

from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from kohdesign.base.errors import InputError
from kohdesign.inference.emulator_fit import (
    MOST_RUNS_TO_SAMPLE,
    PILOT_PARTICLES,
)
from kohdesign.inference.settings import Sampler
from kohdesign.inference.smc import Likelihoods, Population, old_and_new
from kohdesign.model.koh import Model
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.model.runtime import Stream, derive_seed
from kohdesign.model.surrogate import Simulated
from kohdesign.study.study import Measurements

MOST_RUNS_WITHOUT_SHORTCUT = 500
_ROUGH_PARTICLES = 128
_FIRST_ENTRIES = 32
_MANY_ROUNDS, _FEW_ROUNDS = 8, 3  # of the search for narrow modes


def _split_likelihood(
    model: Model, observations: Observations, old: int, z: Tensor, frozen: Simulated | None = None
) -> Tensor:
    """The log likelihood of the first `old` entries, and of the rest given those: (draws, 2)."""
    terms = model.log_likelihood_terms(z, observations, frozen)
    return torch.stack([terms[:, :old].sum(1), terms[:, old:].sum(1)], 1)


def _correction(model: Model, observations: Observations, frozen: Simulated, z: Tensor) -> Tensor:
    """The log likelihood with the `frozen` covariance, and the exact one less it: (draws, 2)."""
    rough, exact = (model.log_likelihood_terms(z, observations, f).sum(1) for f in (frozen, None))
    return torch.stack([rough, exact - rough], 1)


def data_stages(entries: int) -> list[tuple[int, int]]:
    """The ranges of entries that SMC absorbs in turn. They double, so early stages are cheap."""
    ends = [entries]
    while ends[0] >= 2 * _FIRST_ENTRIES:
        ends.insert(0, ends[0] // 2)
    return list(zip([0, *ends], filter(None, ends), strict=False))


def rough_draws(model: Model, observations: Observations) -> Draws:
    """A few draws, briefly moved: enough for a check."""
    return _by_smc(model, observations, _ROUGH_PARTICLES, model.spec.seed, thorough=False)


def _by_smc(
    model: Model, observations: Observations, count: int, seed: int, thorough: bool = True
) -> Draws:
    """Draws by tempering from the prior.

    With many runs, the particles first go to a rough posterior in which the emulator's covariance
    does not depend on θ, and are tempered from there to the exact one.
    """
    stream = Stream(model.device, seed, "posterior")
    population = Population(stream.normal(count, model.priors.size), stream)
    frozen = None
    for old, end in data_stages(len(observations)):
        stage = observations.first(end)
        if len(model.surrogate.runs) > MOST_RUNS_WITHOUT_SHORTCUT:
            frozen = model.at_centre(stage)
        likelihoods = partial(_split_likelihood, model, stage, old, frozen=frozen)
        population.absorb(likelihoods, final=thorough and end == len(observations))
    if frozen:
        likelihoods = partial(_correction, model, stage, frozen)
        population.absorb(likelihoods, final=False)
    if thorough and len(observations):
        costly = (
            len(observations) > _FIRST_ENTRIES or len(model.surrogate.runs) > MOST_RUNS_TO_SAMPLE
        )
        population.explore(likelihoods, _FEW_ROUNDS if costly else _MANY_ROUNDS)
    return population.draws()


def sample(
    model: Model, observations: Observations, sampler: Sampler, count: int, seed: int
) -> Draws:
    """`count` posterior draws: by SMC, or by NUTS after a pilot run of SMC."""
    if sampler.method != "nuts":
        return _by_smc(model, observations, count, seed)
    if not model.choices.emulate:
        raise InputError(
            "NUTS needs gradients, which a simulator with `emulate: false` does not have. "
            "Use `sampler: {method: smc}`, or let the simulator be emulated."
        )
    from kohdesign.inference import nuts

    def log_likelihood(coordinates: Tensor) -> Tensor:
        return model.log_likelihood_terms(coordinates, observations).sum(1)

    pilot = _by_smc(model, observations, PILOT_PARTICLES, seed)
    seed = derive_seed(seed, "posterior", len(observations))
    return nuts.sample(log_likelihood, pilot, count, sampler, seed)


def update(
    posterior: Posterior, points: Tensor, values: Tensor, sampler: Sampler, seed: int | None = None
) -> Posterior:
    """The posterior after measuring every output at one more point or several, in scaled units."""
    model, observations = posterior.model, posterior.observations
    seed = model.spec.seed if seed is None else seed
    for point, row in zip(torch.atleast_2d(points), torch.atleast_2d(values), strict=True):
        observations = observations.extended(point, row)
    if sampler.update == "nuts":
        draws = sample(model, observations, sampler.but(method="nuts"), len(posterior), seed)
    else:
        likelihoods = partial(_split_likelihood, model, observations, len(posterior.observations))
        draws = _carried(posterior.draws, len(observations), seed, likelihoods, likelihoods)
    return replace(posterior, observations=observations, draws=draws)


def update_to(posterior: Posterior, field: Measurements, sampler: Sampler) -> Posterior:
    """The posterior given all of `field`, which holds its measurements and then any others.

    The draws are tempered by the ratio of the two whole likelihoods. The model is fitted again
    where the unknowns change, and for curves, each of which moves it about as far as the first.
    """
    old, seed = posterior.model, posterior.model.spec.seed
    model = Model(old.spec, field, old.choices, old.surrogate)
    observations = model.observations()

    def likelihoods(z: Tensor) -> Tensor:
        before = old.log_likelihood_terms(z, posterior.observations).sum(1)
        after = model.log_likelihood_terms(z, observations).sum(1)
        return old_and_new(before, after)

    changed = model.priors.blocks != old.priors.blocks or model.measured.censored.any()
    if sampler.update == "nuts" or changed or model.response.many_valued:
        draws = sample(
            model, observations, sampler.but(method=sampler.update), len(posterior), seed
        )
    else:
        whole = partial(_split_likelihood, model, observations, 0)
        draws = _carried(posterior.draws, len(observations), seed, likelihoods, whole)
    return replace(posterior, model=model, observations=observations, draws=draws)


def _carried(
    draws: Draws, entries: int, seed: int, likelihoods: Likelihoods, whole: Likelihoods
) -> Draws:
    """The draws after an SMC update, which leaves the likelihood with so many `entries`."""
    population = Population(
        draws.coordinates, Stream(draws.coordinates.device, seed, "update", entries)
    )
    population.absorb(likelihoods, whole=whole)
    population.explore(whole, _FEW_ROUNDS)
    return population.draws()
