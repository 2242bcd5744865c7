"""A campaign's errors round by round, as means over targets and outputs."""

from typing import TYPE_CHECKING

import numpy as np

from kohdesign.base.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

METRICS = ("mse", "crps", "coverage", "width")
# The criterion whose timed designs are also scored, to compare the estimators' choices.
ESTIMATOR_CRITERION = "mi"
# The error that followed, and the median and 80% range that were forecast.
FORECAST_COLUMNS = ("output", "rmse", "forecast", "lower", "upper")
FORECAST_QUANTILES = (0.5, 0.1, 0.9)
RMSE = "rmse"  # the kind of loss of the goal to predict


def one_loss(losses: Array) -> Array:
    """The geometric mean over a goal's quantities, the last axis. Their units scale it alone."""
    return np.prod(losses ** (1 / losses.shape[-1]), axis=-1)


def round_metrics(campaign: "xr.Dataset") -> "xr.Dataset":
    """A campaign's MSE, CRPS, coverage and interval width, each with one value per round."""
    pointwise = campaign[["crps"]].assign(
        mse=(campaign["mean"] - campaign["truth"]) ** 2,
        coverage=campaign["covered"],
        width=campaign["upper"] - campaign["lower"],
    )
    # A NaN must show in the result, and not be averaged away.
    return pointwise[list(METRICS)].mean(["target", "output"], skipna=False)
