"""Comparing methods over seeds. A method is a model and a criterion.

Every method sees the same initial design and noise within a seed, so comparisons are paired.
Errors span orders of magnitude between seeds, so means and intervals are taken of logarithms.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

ERRORS = ["mse", "crps"]
METHOD = ["model", "criterion"]
GROUP = ["study", "mode", *METHOD]
# The `study` of rows that pool every problem. No study can have this name.
ALL_PROBLEMS = "(all)"


class Estimate(NamedTuple):
    """A value and its confidence interval, which is NaN if it rests on one observation."""

    value: float
    lower: float
    upper: float


def mean_interval(values: ArrayLike, level: float = 0.95) -> Estimate:
    """The mean and its Student t interval."""
    values = np.asarray(values, dtype=float)
    mean, count = float(values.mean()), len(values)
    if count < 2:
        return Estimate(mean, np.nan, np.nan)
    half = stdtrit(count - 1, (1 + level) / 2) * values.std(ddof=1) / np.sqrt(count)
    return Estimate(mean, mean - half, mean + half)


def geometric_interval(values: ArrayLike, level: float = 0.95) -> Estimate:
    """The geometric mean, and the t interval of the mean logarithm transformed back."""
    return Estimate(*np.exp(mean_interval(np.log(values), level)))


def seed_means(metrics: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    """Each campaign's mean over the rounds from `first` to `last`."""
    chosen = metrics[metrics["round"].between(first, last)]
    groups = chosen.groupby([*GROUP, "seed"], sort=False)[[*ERRORS, "coverage"]]
    return groups.agg(lambda values: values.mean(skipna=False)).reset_index()


def summarise(metrics: pd.DataFrame, rounds: int) -> pd.DataFrame:
    """Geometric mean errors and mean coverage over the seeds, in rounds 1 to `rounds`."""
    rows = []
    for key, seeds in _with_pooled(seed_means(metrics, 1, rounds)).groupby(GROUP, sort=False):
        estimates = {name: geometric_interval(seeds[name]) for name in ERRORS}
        estimates["coverage"] = Estimate(*np.clip(mean_interval(seeds["coverage"]), 0, 1))
        rows.append([*key, len(seeds), *np.concatenate(list(estimates.values()))])
    columns = [name + end for name in (*ERRORS, "coverage") for end in ("", "_lower", "_upper")]
    return pd.DataFrame(rows, columns=[*GROUP, "seeds", *columns])


def goal_losses(metrics: pd.DataFrame, rounds: int) -> pd.DataFrame:
    """The loss by each study's goal, averaged over rounds 1 to `rounds` and at the last of them.

    The means over the seeds are arithmetic, because nothing may be left to gain.
    """
    rows, chosen = [], metrics[metrics["round"].between(1, rounds)].dropna(subset="loss")
    for key, own in chosen.sort_values("round").groupby([*GROUP, "loss_kind"]):
        seeds = own.groupby("seed")["loss"]
        estimates = np.clip([*mean_interval(seeds.mean()), *mean_interval(seeds.last())], 0, None)
        rows.append([*key, seeds.ngroups, *estimates])
    columns = [name + end for name in ("loss", "final") for end in ("", "_lower", "_upper")]
    return pd.DataFrame(rows, columns=[*GROUP, "loss_kind", "seeds", *columns])


def paired_ratios(metrics: pd.DataFrame, rounds: int, model: str, criterion: str) -> pd.DataFrame:
    """Each method's mean error over that of the given one, in the same study, mode and seed."""
    means = _with_pooled(seed_means(metrics, 1, rounds))
    base = means[(means["model"] == model) & (means["criterion"] == criterion)]
    pairs = means.merge(base, on=["study", "mode", "seed"], suffixes=("", "_base"))
    rows = [
        [*key, name, len(seeds), *geometric_interval(seeds[name] / seeds[f"{name}_base"])]
        for key, seeds in pairs.groupby(GROUP, sort=False)
        for name in ERRORS
    ]
    return pd.DataFrame(rows, columns=[*GROUP, "metric", "seeds", "ratio", "lower", "upper"])


def experiments_needed(
    metrics: pd.DataFrame, rounds: int, model: str, criterion: str
) -> pd.DataFrame:
    """The first round whose MSE is at most what the given method has after `rounds`, same seed.

    A campaign that is not there by `rounds` counts as needing more than any that is. The median
    is therefore exact if more than half get there, and left empty if not.
    """
    within = metrics[metrics["round"] <= rounds]
    is_goal = (within["model"] == model) & (within["criterion"] == criterion)
    last = within.groupby("study")["round"].transform("max")  # a small replay has fewer
    goals = within[is_goal & (within["round"] == last)]
    pairs = within.merge(goals, on=["study", "mode", "seed"], suffixes=("", "_goal"))
    pairs["needed"] = np.where(pairs["mse"] <= pairs["mse_goal"], pairs["round"], np.inf)
    needed = pairs.groupby([*GROUP, "seed"], sort=False)["needed"].min()
    rows = [
        [*key, len(seeds), np.median(seeds), np.isfinite(seeds).mean()]
        for key, seeds in needed.groupby(GROUP, sort=False)
    ]
    table = pd.DataFrame(rows, columns=[*GROUP, "seeds", "median_experiments", "share_reached"])
    return table.replace({"median_experiments": {np.inf: np.nan}})


def _with_pooled(means: pd.DataFrame) -> pd.DataFrame:
    """Add each seed's mean over the problems, for the methods and modes that ran on all of them.

    The problems are fixed and only the seeds are a sample, so an interval over these rows speaks
    of these problems, not of problems at large.
    """
    problems = means["study"].nunique()
    if problems < 2:
        return means
    groups = means.assign(**np.log(means[ERRORS])).groupby(["mode", *METHOD, "seed"], sort=False)
    pooled = groups[[*ERRORS, "coverage"]].agg(lambda values: values.mean(skipna=False))
    pooled = pooled[groups.size() == problems].reset_index()
    pooled = pooled.assign(study=ALL_PROBLEMS, **np.exp(pooled[ERRORS]))
    return pd.concat([means, pooled], ignore_index=True)
