"""One fit of a made-up problem by the public API alone, so that any revision can run it.

python -m benchmarks.problems NAME FIRST_SEED SEEDS MEASUREMENTS prints a line of JSON for each.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy.stats import norm

import kohdesign

STUDIES = Path(__file__).parents[1] / "studies"
PROBLEMS = ("toy", "jakstat_simulated", "stationary", "exact", "bump", "goh", "park")
# The paper's two studies state the paper's model.
DEFAULT = {"draws": 250, "model": {"discrepancy": {"scale": "varying"}}}


def score(name: str, seed: int, measurements: int, overrides: dict | None = None) -> dict:
    settings = DEFAULT | {"field": {"maximin": measurements}} | (overrides or {})
    study = kohdesign.load_study(STUDIES / name / "study.yaml", seed=seed, overrides=settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        advice = kohdesign.suggest(study, criterion="random", repeats=True, cache=False)
    found, truth = advice.predict(study.targets), study.truth.values(study.targets).ravel()
    noise = np.tile(study.truth.noise_sd, len(study.targets)).clip(min=1e-12)
    covered = norm.cdf(found["upper"], truth, noise) - norm.cdf(found["lower"], truth, noise)
    return {
        "problem": name,
        "seed": seed,
        "mse": float(((found["mean"] - truth) ** 2).mean()),
        "coverage": float(covered.mean()),
        "warnings": list(advice.warnings),
    }


if __name__ == "__main__":
    name, (first, seeds, count) = sys.argv[1], map(int, sys.argv[2:])
    for problem in PROBLEMS if name == "all" else [name]:
        for seed in range(first, first + seeds):
            print(json.dumps(score(problem, seed, count)), flush=True)
