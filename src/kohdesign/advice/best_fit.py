"""The parameters with which the simulator alone comes nearest to the measurements.

    θ̂ = argmin Σᵢ ((f(xᵢ, θ) − yᵢ) / sᵢ)²,  within the priors' support,

in the user's units, where sᵢ is the standard deviation of the measured values of that output. It
only weighs one output against another. Unlike the posterior, θ̂ allows for no discrepancy.
"""

import numpy as np
from numpy.typing import NDArray

from kohdesign.advice.least_squares import Residuals, least_squares, spread_over_priors
from kohdesign.advice.parameters import parameters_of
from kohdesign.advice.simulator_alone import at_points
from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.inference.fit import Fit
from kohdesign.study.curves import long_form

_MOST_POINTS = 2000  # of long curves, taken evenly
_FROM_POSTERIOR, _STARTS = 32, 6
_AT_ONCE = 8000  # values of the simulator


def best_fit(fit: Fit, suspects: NDArray[np.bool_]) -> Array:
    """Least squares from several starts, without the cells of the field table in `suspects`.

    It is NaN if nothing is measured.
    """
    parameters, residuals = parameters_of(fit.posterior), _residuals(fit, suspects)
    if not parameters or residuals is None:
        return np.full(len(parameters), np.nan)
    step = max(1, len(fit.posterior) // _FROM_POSTERIOR)
    draws = np.transpose([each.draws[::step] for each in parameters])
    tried = np.vstack([spread_over_priors(parameters, fit.study.spec.seed), draws])
    return least_squares(parameters, residuals, tried, _STARTS)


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
            found = at_points(fit.study, fit.emulator.surrogate, points, parameters)
        except InputError:  # a function may raise where the fit never called it
            if len(parameters) == 1:
                return np.full((1, known.sum()), np.nan)
            return np.vstack([misfit(each[None]) for each in parameters])
        errors = (found - values) / scales
        return np.where(side * errors > 0, 0.0, errors)[:, known]

    def in_chunks(parameters: Array) -> Array:
        count = min(len(parameters), -(-len(parameters) * len(points) // _AT_ONCE))
        return np.vstack([misfit(some) for some in np.array_split(parameters, count)])

    return in_chunks
