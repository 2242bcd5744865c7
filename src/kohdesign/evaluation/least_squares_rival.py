"""The baselines with a simulator: least squares, alone or followed by a GP on its residuals.

With g the identity or the logarithm, θ̂ = argmin Σᵢ (g(yᵢ) − g(f(xᵢ, θ)))², and a prediction is
g⁻¹(g(f(x, θ̂)) + r(x)), where r is zero or a Gaussian process. Five-fold cross-validation over
whole settings chooses g by the squared error in the user's units. Its folds start from the full
fit's θ̂ and keep its kernel. Without a GP, their mean squared error is the predictive variance.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.gaussian_process import GaussianProcessRegressor

from kohdesign.advice.least_squares import least_squares, spread_over_priors
from kohdesign.advice.parameters import Parameter
from kohdesign.advice.simulator_alone import at_points
from kohdesign.base.arrays import Array
from kohdesign.evaluation.rivals import fitted_process, predicted, thinned
from kohdesign.evaluation.splits import points_of
from kohdesign.model.axes import OutputAxes, OutputAxis
from kohdesign.model.scaling import distinct_rows
from kohdesign.model.surrogate import Surrogate
from kohdesign.study.curves import long_form
from kohdesign.study.study import Measurements, Study

_FOLDS, _STARTS = 5, 3

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class LeastSquaresRival:
    """The simulator at its least-squares parameters, with a process for each output or none."""

    study: Study
    surrogate: Surrogate
    outputs: OutputAxes  # the scale of the fit and of its predictions
    theta: Array
    processes: tuple[GaussianProcessRegressor, ...] = ()
    variance: Array | float = 0.0  # of each output, where there is no process

    @classmethod
    def of(
        cls, study: Study, surrogate: Surrogate, field: Measurements, with_process: bool
    ) -> "LeastSquaresRival":
        """Fit on each scale that the values allow, and keep the one that cross-validates best."""
        points, values = points_of(field)
        rows = thinned(np.flatnonzero(~np.isnan(values).all(1)))
        points, values = points[rows], values[rows]
        fold = distinct_rows(points[:, : len(study.spec.inputs)])[1] % _FOLDS
        simulated = long_form(study.runs).values
        positive = np.asarray(~(np.vstack([values, simulated]) <= 0).any(0))
        scales = [_axes(study, log) for log in (positive & False, positive)[: 1 + positive.any()]]
        parameters = _parameters(study)
        tried = spread_over_priors(parameters, study.spec.seed) if parameters else np.empty((1, 0))
        rivals, errors = [], []
        for outputs in scales:
            full = cls(study, surrogate, outputs, tried[0])._fitted(points, values, tried)
            if with_process:
                scaled, residuals = full._scaled(points), full._residuals(points, values)
                each = (fitted_process(scaled[ok], own[ok]) for own, ok in _known(residuals))
                full = replace(full, processes=tuple(each))
            left_out = full._cross_validated(points, values, fold)
            rivals.append(replace(full, variance=_mean_square(left_out - outputs.scaled(values))))
            errors.append(_mean_square((outputs.user(left_out) - values) / scales[0].units).sum())
        return rivals[int(np.argmin(errors))]

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and variance of a new measurement, each (points, outputs), on `outputs`."""
        mean = self._simulated(points, self.theta[None])[0]
        if not self.processes:
            return mean, np.broadcast_to(self.variance, mean.shape).clip(min=1e-12)
        residual, variance = predicted(self.processes, self._scaled(points))
        return mean + residual, variance

    def _scaled(self, points: Array) -> Array:
        return self.surrogate.scaling.points.scaled(points)

    def _simulated(self, points: Array, thetas: Array) -> Array:
        """(θs, points, outputs). Where the simulator gives nothing, the runs' mean stands in."""
        found = at_points(self.study, self.surrogate, points, thetas)
        # Not `Axes.scaled`, whose rounding would swamp a finite difference.
        scaled = [axis.scaled(found[..., k]) for k, axis in enumerate(self.outputs)]
        return np.nan_to_num(np.stack(scaled, -1))

    def _residuals(self, points: Array, values: Array) -> Array:
        return self.outputs.scaled(values) - self._simulated(points, self.theta[None])[0]

    def _fitted(self, points: Array, values: Array, tried: Array) -> "LeastSquaresRival":
        scaled, known = self.outputs.scaled(values), ~np.isnan(values)
        if not tried.size or not known.any():
            return self

        def residuals(thetas: Array) -> Array:
            return (self._simulated(points, thetas) - scaled)[:, known]

        theta = least_squares(_parameters(self.study), residuals, tried, _STARTS)
        return replace(self, theta=theta)

    def _cross_validated(self, points: Array, values: Array, fold: NDArray[np.intp]) -> Array:
        """Each point's prediction from the other folds, on `outputs`."""
        found = np.empty_like(values)
        for number in np.unique(fold):
            out = fold == number
            rival = self._fitted(points[~out], values[~out], self.theta[None])
            residuals, processes = rival._residuals(points[~out], values[~out]), []
            for process, (own, ok) in zip(self.processes, _known(residuals), strict=False):
                fixed = clone(process)
                if ok.any():
                    fixed.set_params(kernel=process.kernel_, optimizer=None)
                    fixed.fit(self._scaled(points[~out])[ok], own[ok])
                processes.append(fixed)
            found[out] = replace(rival, processes=tuple(processes)).predict(points[out])[0]
        return found


def _parameters(study: Study) -> list[Parameter]:
    return [Parameter(name, prior, np.empty(0)) for name, prior in study.spec.parameters.items()]


def _axes(study: Study, log: Mask) -> OutputAxes:
    """Axes that standardise the runs, after a logarithm of the outputs in `log`."""
    axes, simulated = [], long_form(study.runs).values.T
    for name, column, own in zip(study.spec.outputs, simulated, log.tolist(), strict=True):
        scaled = np.log(column) if own else column
        axes.append(OutputAxis(name, np.nanmean(scaled), np.nanstd(scaled) or 1.0, own))
    return OutputAxes(axes)


def _known(table: Array) -> list[tuple[Array, Mask]]:
    """Each column, with the mask of its values that are not NaN."""
    return [(column, ~np.isnan(column)) for column in table.T]


def _mean_square(errors: Array) -> Array:
    """Each output's, over the known values; 1, the runs' variance, if there are none."""
    return np.array([np.square(own[ok]).mean() if ok.any() else 1.0 for own, ok in _known(errors)])
