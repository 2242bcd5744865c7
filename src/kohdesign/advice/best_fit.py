"""The parameters with which the simulator alone comes nearest to the measurements.

    θ̂ = argmin Σᵢ ((f(xᵢ, θ) − yᵢ) / sᵢ)²,  within the priors' support,

in the user's units, where sᵢ is the standard deviation of the measured values of that output. It
only weighs one output against another. Unlike the posterior, θ̂ allows for no discrepancy.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from kohdesign.advice.parameters import parameters_of
from kohdesign.advice.simulator_alone import at_points
from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.inference.fit import Fit
from kohdesign.model.runtime import sobol_points
from kohdesign.study.curves import long_form

_MOST_POINTS = 2000  # of long curves, taken evenly
_FROM_PRIOR, _FROM_POSTERIOR, _STARTS = 128, 32, 6
_AT_ONCE = 8000  # values of the simulator
_APART = 0.15  # the least distance between starts, as a share of some prior's width
_STEP = 1e-5  # of a finite difference, likewise
_FAR = 8.0  # an unbounded prior is searched this many standard deviations each way
_MOST_EVALUATIONS = 40

Residuals = Callable[[Array], Array]  # from (θs, parameters) to (θs, measured values)


def best_fit(fit: Fit, suspects: NDArray[np.bool_]) -> Array:
    """Least squares from several starts, without the cells of the field table in `suspects`.

    It is NaN if nothing is measured. The search runs on the priors' scales, with each prior's
    range, or its mean ± 1 sd, as [0, 1].
    """
    parameters, residuals = parameters_of(fit.posterior), _residuals(fit, suspects)
    if not parameters or residuals is None:
        return np.full(len(parameters), np.nan)
    low, high = np.transpose([each.prior_range(1) for each in parameters])
    bounds = (np.transpose([each.prior_range(_FAR) for each in parameters]) - low) / (high - low)

    def in_user_units(unit: Array) -> Array:
        columns = zip(parameters, (low + unit * (high - low)).T, strict=True)
        return np.transpose([each.from_scale(values) for each, values in columns])

    shares = sobol_points(_FROM_PRIOR, len(parameters), fit.study.spec.seed).T
    step = max(1, len(fit.posterior) // _FROM_POSTERIOR)
    tried = [
        each.on_scale(np.append(each.prior_quantiles(own), each.draws[::step]))
        for each, own in zip(parameters, shares, strict=True)
    ]
    starts = ((np.transpose(tried) - low) / (high - low)).clip(*bounds)
    return in_user_units(_least(lambda unit: residuals(in_user_units(unit)), starts, bounds))


def _residuals(fit: Fit, suspects: NDArray[np.bool_]) -> Residuals | None:
    """The scaled misfit of every usable value. A censored one counts on its wrong side only."""
    field, spec = fit.screened.field, fit.study.spec
    table, left_out = long_form(field), suspects | np.isinf(fit.choices.outlier_errors(field))
    values = np.where(left_out[table.row], np.nan, table.values)
    lines = np.flatnonzero(~np.isnan(values).all(1))
    if not len(lines):
        return None
    lines = lines[:: -(-len(lines) // _MOST_POINTS)]
    values, rows = values[lines], table.row[lines]
    points = np.column_stack([field.inputs[rows], *[table.position[lines]] * len(spec.axis)])
    side = np.zeros_like(values) if field.beyond is None else field.beyond[rows]
    known, simulated = ~np.isnan(values), long_form(fit.screened.runs).values
    scales = [
        (column[own].std() if own.any() else 0) or np.nanstd(runs) or 1.0
        for column, own, runs in zip(values.T, known.T, simulated.T, strict=True)
    ]

    def misfit(parameters: Array) -> Array:
        try:
            errors = (at_points(fit, points, parameters) - values) / scales
        except InputError:  # a function may raise where the fit never called it
            if len(parameters) == 1:
                return np.full((1, known.sum()), np.nan)
            return np.vstack([misfit(each[None]) for each in parameters])
        return np.where(side * errors > 0, 0.0, errors)[:, known]

    def in_chunks(parameters: Array) -> Array:
        count = min(len(parameters), -(-len(parameters) * len(points) // _AT_ONCE))
        return np.vstack([misfit(some) for some in np.array_split(parameters, count)])

    return in_chunks


def _least(residuals: Residuals, tried: Array, bounds: Array) -> Array:
    """The best of the local minima that are reached from the best `tried` points that lie apart."""
    from scipy.optimize import least_squares

    def jacobian(x: Array) -> Array:
        steps = np.where(x + _STEP < bounds[1], _STEP, -_STEP)
        found = residuals(np.vstack([x, x + np.diag(steps)]))
        return np.nan_to_num(found[1:] - found[0]).T / steps

    with np.errstate(over="ignore"):
        squares = np.square(residuals(tried)).sum(1)
        left = tried[[k for k in squares.argsort() if np.isfinite(squares[k])]]
        best, least = np.full(tried.shape[1], np.nan), np.inf
        for _ in range(_STARTS):
            if not len(left):
                break
            found = least_squares(
                lambda x: residuals(x[None])[0],
                left[0],
                jacobian,
                bounds,
                max_nfev=_MOST_EVALUATIONS,
            )
            if found.cost < least:
                best, least = found.x, found.cost
            left = left[np.abs(left - left[0]).max(1) > _APART]
    return best
