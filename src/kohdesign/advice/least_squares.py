"""Nonlinear least squares over the calibration parameters, within the support of their priors."""

from collections.abc import Callable, Sequence

import numpy as np

from kohdesign.advice.parameters import Parameter
from kohdesign.base.arrays import Array
from kohdesign.model.runtime import sobol_points

_FROM_PRIOR = 128
_APART = 0.15  # the least distance between starts, as a share of some prior's width
_STEP = 1e-5  # of a finite difference, likewise
_FAR = 8.0  # an unbounded prior is searched this many standard deviations each way
_MOST_EVALUATIONS = 40

Residuals = Callable[[Array], Array]  # from (θs, parameters) to (θs, measured values)


def spread_over_priors(parameters: Sequence[Parameter], seed: int) -> Array:
    """Sobol points of the joint prior, (θs, parameters), from which to start."""
    shares = sobol_points(_FROM_PRIOR, len(parameters), seed).T
    columns = zip(parameters, shares, strict=True)
    return np.transpose([each.prior_quantiles(own) for each, own in columns])


def least_squares(
    parameters: Sequence[Parameter],
    residuals: Residuals,
    tried: Array,
    starts: int,
    step: float = _STEP,
    evaluations: int = _MOST_EVALUATIONS,
) -> Array:
    """The best local minimum that is reached from the `starts` best of the θs in `tried`.

    It is NaN if none of them has finite residuals. The search runs on the priors' scales, with
    each prior's range, or its mean ± 1 sd, as [0, 1].
    """
    low, high = np.transpose([each.prior_range(1) for each in parameters])
    bounds = (np.transpose([each.prior_range(_FAR) for each in parameters]) - low) / (high - low)

    def in_user_units(unit: Array) -> Array:
        columns = zip(parameters, (low + unit * (high - low)).T, strict=True)
        return np.transpose([each.from_scale(values) for each, values in columns])

    scaled = [each.on_scale(own) for each, own in zip(parameters, tried.T, strict=True)]
    unit = ((np.transpose(scaled) - low) / (high - low)).clip(*bounds)
    least = _least(
        lambda each: residuals(in_user_units(each)), unit, bounds, starts, step, evaluations
    )
    return in_user_units(least)


def _least(
    residuals: Residuals, tried: Array, bounds: Array, starts: int, step: float, evaluations: int
) -> Array:
    """The best of the local minima that are reached from the best `tried` points that lie apart."""
    from scipy import optimize

    def jacobian(x: Array) -> Array:
        steps = np.where(x + step < bounds[1], step, -step)
        found = residuals(np.vstack([x, x + np.diag(steps)]))
        return np.nan_to_num(found[1:] - found[0]).T / steps

    with np.errstate(over="ignore"):
        squares = np.square(residuals(tried)).sum(1)
        left = tried[[k for k in squares.argsort() if np.isfinite(squares[k])]]
        best, least = np.full(tried.shape[1], np.nan), np.inf
        for _ in range(starts):
            if not len(left):
                break
            found = optimize.least_squares(
                lambda x: residuals(x[None])[0],
                left[0],
                jacobian,
                bounds,
                max_nfev=evaluations,
            )
            if found.cost < least:
                best, least = found.x, found.cost
            left = left[np.abs(left - left[0]).max(1) > _APART]
    return best
