"""The two stages of inference, and the update after a measurement."""

from dataclasses import dataclass
from functools import cached_property, partial

import torch
from torch import Tensor

from kohdesign.inference.settings import Sampler
from kohdesign.inference.smc import Population
from kohdesign.model.emulator import Emulator
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.koh import Model
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.model.stand_in import Simulated
from kohdesign.runtime import Stream, derive_seed
from kohdesign.study.study import Study

DRAWS, DRAWS_WHEN_LARGE = 1000, 250
BY_SMC = Sampler()
MOST_RUNS_TO_SAMPLE = 150
MOST_RUNS_WITHOUT_SHORTCUT = 500
_EMULATOR_PARTICLES, _PILOT_PARTICLES = 128, 512
_FIRST_ENTRIES = 32
_ROUNDS_FROM_PRIOR, _ROUNDS_OF_UPDATE = 8, 3  # of the search for narrow modes


@dataclass(frozen=True)
class EmulatorFit:
    study: Study
    model: EmulatorModel
    draws: Draws

    @cached_property
    def emulator(self) -> Emulator:
        """At the posterior mean, taken on the samplers' normal scale.

        It is rounded so that the second stage does not inherit the first's last bits.
        """
        return Emulator(self.model, (self.draws.coordinates.mean(0) * 1024).round() / 1024)

    @property
    def notes(self) -> list[str]:
        if self.draws.sampler != "optimise":
            return []
        from kohdesign.inference.optimise import MOST_RUNS

        runs = len(self.model.points)
        subset = f" on {MOST_RUNS:,} of them" if runs > MOST_RUNS else ""
        how = f"optimised{subset}, not sampled"
        return [f"With {runs:,} runs, the emulator's hyperparameters were {how}."]


def fit_emulator(study: Study, sampler: Sampler = BY_SMC) -> EmulatorFit:
    model = EmulatorModel(study)
    stream = Stream(model.device, study.spec.seed, "emulator")
    if not model.priors.free:
        origin = model.points.new_zeros(1, 1)
        return EmulatorFit(study, model, Draws(origin, model.log_likelihood(origin), "fixed"))
    # A nugget for each output couples them all into one larger matrix.
    order = model.outputs.numel() if "nugget_sd" in model.priors.blocks else len(model.points)
    if sampler.method == "optimise" or order > MOST_RUNS_TO_SAMPLE:
        from kohdesign.inference.optimise import find_mode

        return EmulatorFit(study, model, find_mode(model, stream))

    def likelihoods(coordinates: Tensor) -> Tensor:
        return torch.nn.functional.pad(model.log_likelihood(coordinates)[:, None], (1, 0))

    count = _PILOT_PARTICLES if sampler.method == "nuts" else _EMULATOR_PARTICLES
    population = Population(stream.normal(count, model.priors.size), stream)
    population.absorb(likelihoods)
    draws = population.draws()
    if sampler.method == "nuts":
        from kohdesign.inference import nuts

        seed = derive_seed(study.spec.seed, "emulator")
        draws = nuts.sample(model.log_likelihood, draws, sampler.emulator_draws, sampler, seed)
    return EmulatorFit(study, model, draws)


def draw_count(model: Model, observations: Observations) -> int:
    """The study's own number, or a default that is lower where each draw is costly."""
    study, entries = model.study, len(observations)
    operations = 2 * len(observations.settings) * len(model.emulator.runs) ** 2 + entries**3
    targets, candidates = (len(rows) * model.outputs for rows in (study.targets, study.candidates))
    large = operations > 1e7 or targets > 400 or candidates > 1500
    return study.spec.draws or (DRAWS_WHEN_LARGE if large else DRAWS)


def _split_likelihood(
    model: Model, observations: Observations, old: int, z: Tensor, frozen: Simulated | None = None
) -> Tensor:
    terms = model.log_likelihood_terms(z, observations, frozen)
    return torch.stack([terms[:, :old].sum(1), terms[:, old:].sum(1)], 1)


def _correction(model: Model, observations: Observations, frozen: Simulated, z: Tensor) -> Tensor:
    rough, exact = (model.log_likelihood_terms(z, observations, f).sum(1) for f in (frozen, None))
    return torch.stack([rough, exact - rough], 1)


def _by_smc(model: Model, observations: Observations, count: int, seed: int) -> Draws:
    """From the prior. Many entries are taken in doubling batches, so early stages stay cheap.

    With many runs, the particles first go to a rough posterior in which the emulator's covariance
    does not depend on θ, and are tempered from there to the exact one.
    """
    stream = Stream(model.device, seed, "posterior")
    population = Population(stream.normal(count, model.priors.size), stream)
    ends = [len(observations)]
    while ends[0] >= 2 * _FIRST_ENTRIES:
        ends.insert(0, ends[0] // 2)
    centre, frozen = model.process(torch.zeros_like(population.coordinates[:1])), None
    for old, end in zip([0, *ends], filter(None, ends), strict=False):
        batch = observations.first(end)
        if len(model.emulator.runs) > MOST_RUNS_WITHOUT_SHORTCUT:
            frozen = centre.at(batch.settings).simulated
        likelihoods = partial(_split_likelihood, model, batch, old, frozen=frozen)
        population.absorb(likelihoods, final=end == ends[-1])
    if frozen:
        likelihoods = partial(_correction, model, batch, frozen)
        population.absorb(likelihoods, final=False)
    if len(observations):
        population.explore(likelihoods, _ROUNDS_FROM_PRIOR)
    return population.draws()


def _by_nuts(
    model: Model, observations: Observations, pilot: Draws, count: int, sampler: Sampler, seed: int
) -> Draws:
    from kohdesign.inference import nuts

    def log_likelihood(coordinates: Tensor) -> Tensor:
        return model.log_likelihood_terms(coordinates, observations).sum(1)

    seed = derive_seed(seed, "posterior", len(observations))
    return nuts.sample(log_likelihood, pilot, count, sampler, seed)


def sample_posterior(
    model: Model, observations: Observations, sampler: Sampler, count: int, seed: int
) -> Posterior:
    if sampler.method != "nuts":
        return Posterior(model, observations, _by_smc(model, observations, count, seed))
    pilot = _by_smc(model, observations, _PILOT_PARTICLES, seed)
    return Posterior(
        model, observations, _by_nuts(model, observations, pilot, count, sampler, seed)
    )


def fit_posterior(study: Study, emulator: EmulatorFit, sampler: Sampler = BY_SMC) -> Posterior:
    model = Model(study, emulator.emulator)
    observations = Observations.of(study.field, model.scaling, model.device)
    count = draw_count(model, observations)
    return sample_posterior(model, observations, sampler, count, study.spec.seed)


def update(
    posterior: Posterior, point: Tensor, values: Tensor, sampler: Sampler, seed: int
) -> Posterior:
    """The posterior after measuring every output at one more point, in scaled units."""
    model, observations = posterior.model, posterior.observations.extended(point, values)
    if sampler.update == "nuts":
        refit = sampler.model_copy(update={"method": "nuts"})
        return sample_posterior(model, observations, refit, len(posterior), seed)
    stream = Stream(model.device, seed, "update", len(observations))
    population = Population(posterior.draws.coordinates, stream)
    likelihoods = partial(_split_likelihood, model, observations, len(posterior.observations))
    population.absorb(likelihoods)
    population.explore(likelihoods, _ROUNDS_OF_UPDATE)
    return Posterior(model, observations, population.draws())
