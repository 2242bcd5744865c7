"""One fit of each made-up problem, beside that of another revision.

    python benchmarks/problems.py BASELINE/src

It uses the public API alone, so that any revision can run it.
"""

import os
import subprocess
import sys
import warnings
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import kohdesign

STUDIES = Path(__file__).parents[1] / "studies"
PROBLEMS = ("toy", "jakstat_simulated", "stationary", "exact", "bump", "goh", "park")
SEEDS, MEASUREMENTS = 8, 12
# The paper's two studies state the paper's model.
DEFAULT = {"draws": 250, "model": {"discrepancy": {"scale": "varying"}}}


def score(name: str, seed: int) -> dict:
    settings = DEFAULT | {"field": {"maximin": MEASUREMENTS}}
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
    }


def by_source(source: Path) -> pd.DataFrame:
    environment = os.environ | {"PYTHONPATH": str(source.resolve())}
    text = subprocess.check_output([sys.executable, __file__], env=environment, text=True)
    return pd.read_csv(StringIO(text), index_col=["problem", "seed"])


if __name__ == "__main__":
    if len(sys.argv) == 1:
        rows = [score(name, seed) for name in PROBLEMS for seed in range(SEEDS)]
        pd.DataFrame(rows).to_csv(sys.stdout, index=False)
    else:
        theirs, ours = by_source(Path(sys.argv[1])), by_source(STUDIES.parent / "src")
        both = ours.assign(mse=np.log(ours["mse"] / theirs["mse"]), baseline=theirs["coverage"])
        table = pd.concat([both.groupby("problem").mean(), both.mean().to_frame("all").T])
        print(table.assign(mse=np.exp(table["mse"])).rename(columns={"mse": "MSE ratio"}).round(3))
