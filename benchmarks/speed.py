"""Ten SDE rounds at the paper's sizes, side by side with their baselines."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import torch

from benchmarks import literal, updates
from benchmarks.common import ROUNDS, Tables, paper_fits, problem, seconds
from kohdesign.evaluation.timing import time_design
from kohdesign.inference.fit import Fit

SAMPLED_DRAWS = 50


def matrix_multiply_rate() -> float:
    """torch's best float64 rate here, in operations per second."""
    rates = []
    for size in (1000, 2000, 3000):
        square = torch.ones(size, size, dtype=torch.float64)
        rates += [2 * size**3 / seconds(lambda a=square: a @ a) for _ in range(3)]
    return max(rates)


def ours(fit: Fit, criterion: str, estimator: str = "fast", repeats: int = 3) -> float:
    design = problem(fit, estimator=estimator).design
    return seconds(lambda: time_design(fit, criterion, ROUNDS, design), repeats)


def literal_seconds(fit: Fit) -> tuple[float, float]:
    """MI and D-optimality for one candidate of the middle round and a few draws, scaled up."""
    given, posterior = problem(fit), fit.posterior
    few = replace(posterior.draws, coordinates=posterior.draws.coordinates[:SAMPLED_DRAWS])
    sample = replace(posterior, draws=few)
    selected, candidate = given.candidates[: ROUNDS // 2], given.candidates[-1]
    scored = sum(len(given.candidates) - done for done in range(ROUNDS))
    scale = scored * len(posterior) / SAMPLED_DRAWS
    outer = given.design.outer_samples
    mi = seconds(
        lambda: literal.mutual_information(sample, given.targets, selected, candidate, outer), 3
    )
    return scale * mi, scale * seconds(lambda: literal.d_optimality(sample, selected, candidate), 3)


def botorch_seconds(fit: Fit) -> float:
    if find_spec("botorch") is None:
        return float("nan")
    from benchmarks.botorch_imspe import seconds_per_draw

    return ROUNDS * len(fit.posterior) * min(seconds_per_draw(fit, chunk) for chunk in (1, 4, 16))


def run(data: Path) -> Tables:
    fits, rate = paper_fits(data), matrix_multiply_rate()
    rows, shares = [], []
    for name, fit in fits.items():
        literal_mi, literal_dopt = literal_seconds(fit)
        naive, fast = ours(fit, "mi", "naive", 1), ours(fit, "mi")
        pairs = [
            ("mi, fast", fast, "literal (scaled up)", literal_mi),
            ("mi, fast", fast, "our naive", naive),
            ("mi, compressed", ours(fit, "mi", "compressed"), "our naive", naive),
            ("mi, naive", naive, "literal (scaled up)", literal_mi),
            ("imspe", ours(fit, "imspe"), "BoTorch (scaled up)", botorch_seconds(fit)),
            ("dopt", ours(fit, "dopt"), "literal (scaled up)", literal_dopt),
        ]
        rows += [[name, *pair, pair[3] / pair[1]] for pair in pairs]
        # Only the product that weighs every draw for every sample, with its symmetry used.
        size = fit.posterior.model.outputs * len(fit.screened.targets)
        samples = problem(fit).design.outer_samples
        achieved = ROUNDS * samples * len(fit.posterior) * size * (size + 3) / naive
        shares.append([name, achieved / 1e9, rate / 1e9, f"{achieved / rate:.0%}"])
    columns = ["study", "what", "seconds", "baseline", "its seconds", "times faster"]
    yield "Ten SDE rounds (the BoTorch rows need BoTorch)", pd.DataFrame(rows, columns=columns)
    columns = ["study", "GFLOP/s", "matrix multiply", "share"]
    yield "The arithmetic of naive MI", pd.DataFrame(shares, columns=columns)
    rows = [{"study": k} | row for k, each in fits.items() for row in updates.compare(each)]
    yield "One posterior update", pd.DataFrame(rows)
