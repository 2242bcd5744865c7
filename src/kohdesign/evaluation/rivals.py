"""The baseline without a simulator, which is scikit-learn's GP, and the rivals' designs."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from kohdesign.base.arrays import Array
from kohdesign.evaluation.splits import Split, points_of
from kohdesign.model.axes import OutputAxes
from kohdesign.model.scaling import Scaling
from kohdesign.study.curves import prediction_points
from kohdesign.study.study import Measurements

_MOST_POINTS = 500


class Rival(Protocol):
    """A model that ours is compared with, fitted to some measurements."""

    @property
    def outputs(self) -> OutputAxes:
        """The axes on which its predictions are Gaussian."""

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and variance of a new measurement, each (points, outputs), on those axes."""


def thinned(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """As many of the rows, taken evenly, as an exact Gaussian process is quickly fitted to."""
    return rows[:: max(1, -(-len(rows) // _MOST_POINTS))]


def fitted_process(points: Array, values: Array) -> GaussianProcessRegressor:
    """Fit a Matérn 5/2 process (ARD) with noise by maximum marginal likelihood, from 3 starts."""
    lengths = np.ones(points.shape[1])
    kernel = kernels.ConstantKernel() * kernels.Matern(lengths, (0.05, 100), nu=2.5)
    process = GaussianProcessRegressor(
        kernel + kernels.WhiteKernel(0.1), normalize_y=True, n_restarts_optimizer=2, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return process.fit(points, values) if len(values) else process


def predicted(processes: Sequence[GaussianProcessRegressor], points: Array) -> tuple[Array, Array]:
    """Each process's predictive mean and variance, noise included, as (points, processes)."""
    found = np.array([process.predict(points, return_std=True) for process in processes])
    return found[:, 0].T, found[:, 1].T ** 2


class PlainProcess:
    """A Gaussian process for each output, on our scales so that no gain is due to a logarithm."""

    def __init__(self, field: Measurements, scaling: Scaling) -> None:
        self.scaling, (points, values) = scaling, points_of(field)
        self.outputs = scaling.outputs
        scaled, self.processes = scaling.points.scaled(points), []
        for column in scaling.outputs.scaled(values).T:
            rows = thinned(np.flatnonzero(np.isfinite(column)))
            self.processes.append(fitted_process(scaled[rows], column[rows]))

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and variance of a new measurement, each (points, outputs), in scaled units."""
        return predicted(self.processes, self.scaling.points.scaled(points))


def rival_rounds(
    split: Split,
    scaling: Scaling,
    fit: Callable[[Measurements], Rival],
    criterion: str,
    rounds: int,
) -> Iterator[tuple[list[int], Rival]]:
    """Yield the picks so far and the rival refitted to them, starting from no picks."""
    study, picks = split.study, list[int]()
    field = study.field
    while True:
        rival = fit(field)
        yield list(picks), rival
        if len(picks) == rounds:
            return
        if criterion == "maximin":
            scores = cdist(*map(scaling.inputs.scaled, (study.candidates, field.inputs))).min(1)
        else:
            each = (prediction_points(study.spec, setting[None]) for setting in study.candidates)
            scores = np.array([rival.predict(points)[1].mean() for points in each])
        scores[picks] = -np.inf
        picks.append(int(scores.argmax()))
        field = field.joined(split.measure(picks[-1:]))
