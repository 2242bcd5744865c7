"""Predicting real measurements at held-out settings, through the public API at its defaults."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import kohdesign
from benchmarks.common import Tables
from benchmarks.real import by_plain_gp, errors, real_study, split
from kohdesign.evaluation.comparison import geometric_interval
from kohdesign.evaluation.splits import points_of

# The data set, how many of its settings are fitted, the number of splits and the first one's seed.
# The first splits of ti64 were used in development.
PLANS = [
    ("pipe", 12, 20, 0),
    ("spotweld", 4, 20, 0),
    ("spotweld", 5, 20, 0),
    ("balldrop", 7, 20, 0),
    ("balls", 4, 8, 0),
    ("ti64", 8, 8, 200),
]


def row(name: str, count: int, splits: int, first: int, data: Path) -> list:
    study, results = real_study(name, data), []
    for seed in range(first, first + splits):
        known, held = split(study, count, seed)
        points, values = points_of(held)
        values = values[:, 0]
        start = time.perf_counter()
        calibration = kohdesign.calibrate(known)
        seconds = time.perf_counter() - start
        ours, plain = calibration.predict(points), by_plain_gp(known, points)
        results.append([*errors(values, ours), *errors(values, plain), seconds])
    rmse, coverage, plain_rmse, plain_coverage, seconds = np.array(results).T
    ratio = "{:.2f} ({:.2f} to {:.2f})".format(*geometric_interval(rmse / plain_rmse))
    fitted = f"{count} of {len(np.unique(study.field.inputs, axis=0))}"
    shares = (f"{each.mean():.0%}" for each in (coverage, plain_coverage))
    return [name, fitted, splits, rmse.mean(), plain_rmse.mean(), ratio, *shares, seconds.mean()]


def run(data: Path) -> Tables:
    warnings.simplefilter("ignore")
    columns = ["data", "settings fitted", "splits", "RMSE", "the GP's", "ratio"]
    columns += ["coverage", "the GP's coverage", "seconds"]
    for plan in PLANS:
        yield (
            f"{plan[0]}: means over random splits",
            pd.DataFrame([row(*plan, data)], columns=columns),
        )
