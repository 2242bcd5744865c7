"""A reference for posteriors with several modes: long parallel tempering, against SMC's seeds.

Its moves are plain random walks, so it shares only the log density with the library's samplers.
"""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import torch

from benchmarks.common import ROOT, Tables
from kohdesign import load_study
from kohdesign.advice.calibration import fit_study
from kohdesign.advice.tables import predictions

TEMPERATURES, LADDERS, SWEEPS = 12, 96, 9000
CASE = ROOT / "tests" / "cases" / "narrow-mode"


def parallel_tempering(log_likelihood, size, sweeps, seed=0):
    """Draws of independent ladders after half of the sweeps, as (kept, ladders, size)."""
    generator = torch.Generator().manual_seed(seed)
    options = {"generator": generator, "dtype": torch.float64}
    heat = torch.linspace(0, 1, TEMPERATURES, dtype=torch.float64)[:, None] ** 3
    shape = (TEMPERATURES, LADDERS)
    state = torch.randn(*shape, size, **options)
    value = log_likelihood(state.flatten(0, 1)).view(shape)
    kept = []
    for sweep in range(sweeps):
        # Steps of every length, in some of the coordinates.
        length = 10 ** (0.3 - 2.5 * torch.rand(*shape, 1, **options))
        some = torch.rand(*shape, size, **options) < 0.3
        moved = state + some * length * torch.randn(*shape, size, **options)
        found = log_likelihood(moved.flatten(0, 1)).view(shape)
        gain = heat * (found - value) + (state.square() - moved.square()).sum(-1) / 2
        accept = torch.rand(shape, **options).log() < gain
        state, value = (
            torch.where(accept[..., None], moved, state),
            torch.where(accept, found, value),
        )
        cool = torch.arange(1 + sweep % 2, TEMPERATURES, 2)
        gain = (heat[cool] - heat[cool - 1]) * (value[cool - 1] - value[cool])
        step, ladder = (torch.rand(gain.shape, **options).log() < gain).nonzero().T
        for array in (state, value):
            upper, lower = (cool[step], ladder), (cool[step] - 1, ladder)
            array[upper], array[lower] = array[lower], array[upper]
        if sweep >= sweeps // 2 and sweep % 25 == 0:
            kept.append(state[-1].clone())
    return torch.stack(kept)


def mse(posterior) -> float:
    found = predictions(posterior, posterior.model.study.targets)
    return float(((found["mean"] - pd.read_csv(CASE / "truth.csv")["true_y"]) ** 2).mean())


def by_smc(seed: int):
    return fit_study(load_study(CASE / "study.yaml", seed=seed))[1]


def run(data: Path) -> Tables:
    posteriors = [by_smc(seed) for seed in range(8)]
    yield "SMC", pd.DataFrame({"seed": range(8), "MSE": map(mse, posteriors)})
    first = posteriors[0]

    def log_likelihood(z):
        return first.model.log_likelihood_terms(z, first.observations).sum(1)

    halves = parallel_tempering(log_likelihood, first.model.priors.size, SWEEPS).tensor_split(2, 1)
    found = [
        mse(replace(first, draws=replace(first.draws, coordinates=z.flatten(0, 1)))) for z in halves
    ]
    yield "Parallel tempering, with seed 0's emulator", pd.DataFrame({"half": [1, 2], "MSE": found})
