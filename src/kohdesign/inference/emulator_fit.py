"""The first stage of inference: from the runs to a surrogate for the simulator."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.inference.settings import Sampler
from kohdesign.inference.smc import Population
from kohdesign.model.choices import ModelChoices
from kohdesign.model.direct import Direct
from kohdesign.model.emulator import Emulator
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.posterior import Draws
from kohdesign.model.responses.curves import response_of
from kohdesign.model.runtime import Stream, derive_seed, resolve_device
from kohdesign.model.scaling import Scaling
from kohdesign.model.surrogate import Surrogate
from kohdesign.study.study import Study

BY_SMC, BY_MODE = Sampler(), Sampler(method="optimise")
MOST_RUNS_TO_SAMPLE = 150
# Beyond either, the mode predicts as well as the mean of draws, and `auto` takes it.
_ENOUGH_RUNS, _ENOUGH_VALUES = 80, 300
PILOT_PARTICLES = 512  # for NUTS
_PARTICLES = 128


@dataclass(frozen=True)
class EmulatorFit:
    """The model of the runs, its hyperparameters' draws, and the surrogate that they give."""

    model: EmulatorModel
    draws: Draws  # of its hyperparameters
    surrogate: Surrogate

    @classmethod
    def of(
        cls, study: Study, choices: ModelChoices, draw: Callable[[EmulatorModel], Draws]
    ) -> "EmulatorFit":
        """Build the model of the runs, and take its hyperparameters from `draw`.

        The emulator stands at their posterior mean, taken on the samplers' normal scale. That is
        rounded, so that the second stage does not inherit the first's last bits.
        """
        scaling, device = Scaling.of(study, choices), resolve_device(study.spec.device)
        runs, response = choices.runs(study.runs), response_of(study.spec, scaling, device)
        model, as_surrogate = response.emulation(runs, choices.emulator)
        if not choices.emulate:
            origin = model.points.new_zeros(1, model.priors.size)
            unused = Draws(origin, origin[:, 0], "none")
            return cls(model, unused, Direct(study, scaling, runs, device, choices.ending_outputs))
        draws = draw(model)
        centre = (draws.coordinates.mean(0) * 1024).round() / 1024
        return cls(model, draws, as_surrogate(Emulator(model, centre)))

    @property
    def notes(self) -> list[str]:
        runs = len(self.model.points)
        if self.draws.sampler != "optimise" or self.model.separate or runs <= MOST_RUNS_TO_SAMPLE:
            return []
        from kohdesign.inference.optimise import MOST_RUNS

        subset = f" on {MOST_RUNS:,} of them" if runs > MOST_RUNS else ""
        how = f"optimised{subset}, not sampled"
        return [f"With {runs:,} runs, the emulator's hyperparameters were {how}."]


def fit_emulator(study: Study, choices: ModelChoices, sampler: Sampler = BY_SMC) -> EmulatorFit:
    """Fit the emulator to the study's runs."""
    seed = study.spec.seed
    return EmulatorFit.of(study, choices, lambda model: hyperparameter_draws(model, sampler, seed))


def is_optimised(model: EmulatorModel, sampler: Sampler) -> bool:
    """Whether the hyperparameters' mode is found, in place of draws."""
    runs, values = len(model.points), model.outputs.numel()
    if sampler.method == "auto" and (runs > _ENOUGH_RUNS or values > _ENOUGH_VALUES):
        return True
    # A nugget for each output couples them all into one larger matrix.
    order = values if "nugget_sd" in model.priors.blocks else runs
    return sampler.method == "optimise" or order > MOST_RUNS_TO_SAMPLE or model.separate


def hyperparameter_draws(model: EmulatorModel, sampler: Sampler, seed: int) -> Draws:
    """Draws of the emulator's hyperparameters, or their mode."""
    stream = Stream(model.device, seed, "emulator")
    if not model.priors.free:
        origin = model.points.new_zeros(1, 1)
        return Draws(origin, model.log_likelihood(origin), "fixed")
    if is_optimised(model, sampler):
        from kohdesign.inference.optimise import find_mode

        return find_mode(model, stream)

    def likelihoods(coordinates: Tensor) -> Tensor:
        return torch.nn.functional.pad(model.log_likelihood(coordinates)[:, None], (1, 0))

    count = PILOT_PARTICLES if sampler.method == "nuts" else _PARTICLES
    population = Population(stream.normal(count, model.priors.size), stream)
    population.absorb(likelihoods)
    draws = population.draws()
    if sampler.method == "nuts":
        from kohdesign.inference import nuts

        seed = derive_seed(seed, "emulator")
        draws = nuts.sample(model.log_likelihood, draws, sampler.emulator_draws, sampler, seed)
    return draws
