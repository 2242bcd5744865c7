"""Predicting five large real data sets from a few settings, against least squares and a GP."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import kohdesign
from benchmarks.common import Tables
from benchmarks.real import errors, real_study, split
from kohdesign.evaluation.comparison import geometric_interval
from kohdesign.evaluation.least_squares_rival import LeastSquaresRival
from kohdesign.inference.fit import fit_study

SETS, COUNTS, SPLITS = ("airfoil", "yacht", "concrete", "nikuradse", "fullerenes"), (12, 30), 10
PLENTY, MOST_HELD_OUT = 150, 300  # settings for the rival's error near the floor; rows predicted


def scores(values: np.ndarray, predicted: pd.DataFrame) -> dict[str, float]:
    """With the interval score of Gneiting and Raftery (2007), at 95%."""
    lower, upper = predicted["lower"], predicted["upper"]
    missed = (lower - values).clip(lower=0) + (values - upper).clip(lower=0)
    rmse, coverage = errors(values, predicted)
    return {"rmse": rmse, "coverage": coverage, "score": (upper - lower + 40 * missed).mean()}


def trial(study: kohdesign.Study, count: int, seed: int) -> dict[str, float]:
    """Our scores on one split, and the rival's."""
    known, held = split(study, count, seed)
    rows = np.random.default_rng(seed).permutation(len(held.inputs))[:MOST_HELD_OUT]
    points, values = held.inputs[rows], held.outputs[rows, 0]
    fit, _ = fit_study(known)
    ours = pd.DataFrame({key: each[:, 0] for key, each in fit.predict(points).items()})
    rival = LeastSquaresRival.of(known, fit.posterior.model.surrogate, known.field, True)
    mean, variance = rival.predict(points)
    ends = {"mean": 0, "lower": -1.96, "upper": 1.96}
    its = {key: rival.outputs.user(mean + z * variance**0.5)[:, 0] for key, z in ends.items()}
    found = scores(values, pd.DataFrame(its))
    return scores(values, ours) | {f"its_{key}": value for key, value in found.items()}


def summary(trials: pd.DataFrame) -> dict[str, object]:
    ratio = trials.rmse / trials.its_rmse
    return {
        "RMSE over the rival's": "{:.2f} ({:.2f} to {:.2f})".format(*geometric_interval(ratio)),
        **{f"at {n}": geometric_interval(ratio[trials.settings == n])[0] for n in COUNTS},
        "splits over 2": f"{(ratio > 2).sum()} of {len(ratio)}",
        "interval score over its": geometric_interval(trials.score / trials.its_score)[0],
        "coverage": f"{trials.coverage.mean():.0%}",
        "its coverage": f"{trials.its_coverage.mean():.0%}",
        f"RMSE at 30 over its at {PLENTY}": geometric_interval(
            (trials.rmse / trials.floor)[trials.settings == 30]
        )[0],
    }


def run(data: Path) -> Tables:
    warnings.simplefilter("ignore")
    rows = []
    for name in SETS:
        study = real_study(name, data, replayed=True)
        floor = trial(study, PLENTY, 0)["its_rmse"]
        rows += [
            {"data": name, "settings": count, "floor": floor} | trial(study, count, seed)
            for count in COUNTS
            for seed in range(SPLITS)
        ]
    trials = pd.DataFrame(rows)
    groups = [*trials.groupby("data", sort=False), ("all", trials)]
    table = pd.DataFrame({"data": name} | summary(each) for name, each in groups)
    yield f"Geometric means over {SPLITS} splits at each of {COUNTS} settings", table
