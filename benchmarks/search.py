"""A search of the ranges against 20,000 Sobol candidates, in ten inputs and on the same fit."""

import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Tables
from kohdesign.design.domain import Domain
from kohdesign.design.greedy import Greedy
from kohdesign.inference.fit import Fit, fit_model
from kohdesign.study.load import build_study
from kohdesign.study.points.generated import make_points
from kohdesign.study.schema.spec import PointsSpec

NAMES = [f"x{k}" for k in range(10)]
BATCH, MEASUREMENTS, DRAWS = 4, 20, 256
CRITERIA = ("mse", "ei")


def friedman(x: np.ndarray, t: np.ndarray) -> np.ndarray:
    return t * np.sin(np.pi * x[0] * x[1]) + 2 * (x[2] - 0.5) ** 2 + x[3] + x[4] / 2


def bowl(x: np.ndarray, t: np.ndarray) -> np.ndarray:
    return -sum((each - t * (k + 2) / 14) ** 2 for k, each in enumerate(x))


def waves(x: np.ndarray, t: np.ndarray) -> np.ndarray:
    return sum(np.sin(3 * t * x[k] + x[k - 1] + k) / (1 + k / 3) for k in range(len(x)))


PROBLEMS = {
    "five inputs matter": (friedman, []),
    "a peak inside": (bowl, []),
    "waves, with a constraint": (waves, [" + ".join(NAMES) + " <= 5"]),
}


def fitted(problem: str, seed: int) -> Fit:
    function, constraints = PROBLEMS[problem]
    rng = np.random.default_rng(seed)
    runs, field = rng.random((10, 100)), rng.random((10, MEASUREMENTS))
    t = rng.uniform(0.5, 1.5, 100)
    real = function(field, 1.1) + 0.3 * np.sin(3 * field[0] + 2 * field[5]) * field[7]
    settings = {
        "inputs": dict.fromkeys(NAMES, (0, 1)),
        "parameters": {"t": {"uniform": [0.5, 1.5]}},
        "outputs": ["y"],
        "goal": {"maximize": "y"},
        "constraints": constraints,
        "simulations": pd.DataFrame(runs.T, columns=NAMES).assign(t=t, y=function(runs, t)),
        "field": pd.DataFrame(field.T, columns=NAMES).assign(y=rng.normal(real, 0.02)),
        "draws": DRAWS,
    }
    return fit_model(build_study(settings, seed=seed))


def gains(fit: Fit, criterion: str, sobol: int | None) -> tuple[list[float], float]:
    """Each choice's gain, by all the draws, and the CPU seconds of choosing."""
    study, start = fit.screened, time.process_time()
    if sobol:
        candidates = make_points(PointsSpec(sobol=sobol), study.spec, "candidates")
        study = replace(study, candidates=candidates)
    greedy = Greedy(fit, criterion, study.spec.design, Domain.of(study))
    return [greedy.step().gain.max() for _ in range(BATCH)], time.process_time() - start


def run(data: Path, seed: int = 101) -> Tables:
    """Lower seeds were used in development."""
    warnings.simplefilter("ignore")
    rows = []
    for problem in PROBLEMS:
        start = time.process_time()
        fit = fitted(problem, seed)
        fitting = time.process_time() - start
        for criterion in CRITERIA:
            (ours, ours_s), (many, many_s), (few, few_s) = (
                gains(fit, criterion, sobol) for sobol in (None, 20_000, 200)
            )
            ratios = [ours[0] / many[0], sum(ours) / sum(many), sum(few) / sum(many)]
            rows.append([problem, criterion, *ratios, fitting, ours_s, few_s, many_s])
    columns = ["problem", "criterion", "search, first choice", "search, batch", "200, batch"]
    columns += ["s: fit", "s: search", "s: 200", "s: 20,000"]
    yield (
        "Gain over that of 20,000 candidates, and CPU seconds",
        pd.DataFrame(rows, columns=columns),
    )
