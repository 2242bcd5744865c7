"""The second stage of inference: sampling the posterior, and updating it after a measurement."""

from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from kohdesign.base.errors import InputError
from kohdesign.inference.emulator_fit import MOST_RUNS_TO_SAMPLE, PILOT_PARTICLES
from kohdesign.inference.settings import Sampler
from kohdesign.inference.smc import CAREFUL, ROUGH, Likelihoods, Population, old_and_new
from kohdesign.model.koh import Model
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.model.runtime import Stream, derive_seed
from kohdesign.study.study import Measurements

_ROUGH_PARTICLES = 128
_FIRST_ENTRIES = 32
_MANY_ROUNDS, _FEW_ROUNDS = 8, 3  # of the search for narrow modes


def _split_likelihood(model: Model, observations: Observations, old: int, z: Tensor) -> Tensor:
    """The log likelihood of the first `old` entries, and of the rest given those: (draws, 2)."""
    terms = model.log_likelihood_terms(z, observations)
    return torch.stack([terms[:, :old].sum(1), terms[:, old:].sum(1)], 1)


def _between(before: Likelihoods, after: Likelihoods, z: Tensor) -> Tensor:
    """The log likelihoods that lead from one model's posterior to another's: (draws, 2)."""
    return old_and_new(before(z).sum(1), after(z).sum(1))


def data_stages(entries: int) -> list[tuple[int, int]]:
    """The ranges of entries that SMC absorbs in turn. They double, so early stages are cheap."""
    ends = [entries]
    while ends[0] >= 2 * _FIRST_ENTRIES:
        ends.insert(0, ends[0] // 2)
    return list(zip([0, *ends], filter(None, ends), strict=False))


def rough_draws(model: Model, observations: Observations, count: int = _ROUGH_PARTICLES) -> Draws:
    """A few draws, briefly moved: enough for a check."""
    return _by_smc(model, observations, count, model.spec.seed, thorough=False)


def _by_smc(
    model: Model, observations: Observations, count: int, seed: int, thorough: bool = True
) -> Draws:
    """Draws by tempering from the prior.

    With many runs, the emulator's covariance is taken not to depend on θ, for as long as that
    changes little. The draws are always from the exact posterior.
    """
    stream = Stream(model.device, seed, "posterior")
    population = Population(stream.normal(count, model.priors.size), stream)
    if not (entries := len(observations)):
        return population.draws()
    effort, freeze = CAREFUL if thorough else ROUGH, model.freezes
    for old, end in data_stages(entries):
        stage = observations.first(end)
        likelihoods = partial(_split_likelihood, model, stage, old)
        quick = partial(_split_likelihood, model.frozen(stage), stage, old) if freeze else None
        final = thorough and end == entries
        freeze = population.absorb(likelihoods, final, effort=effort, quick=quick)
    exact = partial(_split_likelihood, model, observations, 0)
    if quick and freeze:
        population.absorb(partial(_between, quick, exact), thorough, exact, effort)
    if thorough:
        costly = entries > _FIRST_ENTRIES or len(model.surrogate.runs) > MOST_RUNS_TO_SAMPLE
        population.explore(exact, _FEW_ROUNDS if costly else _MANY_ROUNDS)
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
    changed = model.priors.blocks != old.priors.blocks or model.measured.censored.any()
    if sampler.update == "nuts" or changed or model.response.many_valued:
        draws = sample(
            model, observations, sampler.but(method=sampler.update), len(posterior), seed
        )
    else:
        whole = partial(_split_likelihood, model, observations, 0)
        before = partial(_split_likelihood, old, posterior.observations, 0)
        likelihoods = partial(_between, before, whole)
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
