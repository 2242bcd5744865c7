"""The first stage of inference: from the runs to a stand-in for the simulator."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from kohdesign.inference.settings import Sampler
from kohdesign.inference.smc import Population
from kohdesign.model.direct import Direct
from kohdesign.model.emulator import Emulator
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.posterior import Draws
from kohdesign.model.responses.curve_emulator import CurveEmulator
from kohdesign.model.runtime import Stream, derive_seed
from kohdesign.model.surrogate import Surrogate
from kohdesign.study.study import Study

BY_SMC = Sampler()
MOST_RUNS_TO_SAMPLE = 150
PILOT_PARTICLES = 512  # for NUTS
_PARTICLES = 128


@dataclass(frozen=True)
class EmulatorFit:
    study: Study
    model: EmulatorModel
    draws: Draws

    @cached_property
    def emulator(self) -> Surrogate:
        model = self.model
        if self.draws.sampler == "none":
            return Direct(self.study)
        if model.basis is not None:
            return CurveEmulator(self.process, model.basis, model.whole_scaling)
        return self.process

    @cached_property
    def process(self) -> Emulator:
        """At the posterior mean, taken on the samplers' normal scale.

        It is rounded so that the second stage does not inherit the first's last bits.
        """
        return Emulator(self.model, (self.draws.coordinates.mean(0) * 1024).round() / 1024)

    @property
    def notes(self) -> list[str]:
        if self.draws.sampler != "optimise" or self.model.separate:
            return []
        from kohdesign.inference.optimise import MOST_RUNS

        runs = len(self.model.points)
        subset = f" on {MOST_RUNS:,} of them" if runs > MOST_RUNS else ""
        how = f"optimised{subset}, not sampled"
        return [f"With {runs:,} runs, the emulator's hyperparameters were {how}."]


def fit_emulator(study: Study, sampler: Sampler = BY_SMC) -> EmulatorFit:
    model = EmulatorModel(study)
    stream = Stream(model.device, study.spec.seed, "emulator")
    if study.spec.simulator and not study.spec.simulator.emulate:
        origin = model.points.new_zeros(1, model.priors.size)
        return EmulatorFit(study, model, Draws(origin, origin[:, 0], "none"))
    if not model.priors.free:
        origin = model.points.new_zeros(1, 1)
        return EmulatorFit(study, model, Draws(origin, model.log_likelihood(origin), "fixed"))
    # A nugget for each output couples them all into one larger matrix.
    order = model.outputs.numel() if "nugget_sd" in model.priors.blocks else len(model.points)
    if sampler.method == "optimise" or order > MOST_RUNS_TO_SAMPLE or model.separate:
        from kohdesign.inference.optimise import find_mode

        return EmulatorFit(study, model, find_mode(model, stream))

    def likelihoods(coordinates: Tensor) -> Tensor:
        return torch.nn.functional.pad(model.log_likelihood(coordinates)[:, None], (1, 0))

    count = PILOT_PARTICLES if sampler.method == "nuts" else _PARTICLES
    population = Population(stream.normal(count, model.priors.size), stream)
    population.absorb(likelihoods)
    draws = population.draws()
    if sampler.method == "nuts":
        from kohdesign.inference import nuts

        seed = derive_seed(study.spec.seed, "emulator")
        draws = nuts.sample(model.log_likelihood, draws, sampler.emulator_draws, sampler, seed)
    return EmulatorFit(study, model, draws)
