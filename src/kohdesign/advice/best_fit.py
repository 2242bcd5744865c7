"""The parameters with which the simulator alone comes nearest to the measurements.

    θ̂ = argmin Σᵢ ((f(xᵢ, θ) − yᵢ) / sᵢ)²,  within the priors' support,

in the user's units, where sᵢ is the standard deviation of the measured values of that output. It
only weighs one output against another. Unlike the posterior, θ̂ allows for no discrepancy.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kohdesign.advice.least_squares import Residuals, least_squares, spread_over_priors
from kohdesign.advice.parameters import parameters_of
from kohdesign.advice.simulator_alone import at_points, by_function
from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.errors import InputError
from kohdesign.inference.fit import Fit
from kohdesign.study.curves import long_form
from kohdesign.study.simulations.direct_calls import LEAST_SQUARES_STEPS
from kohdesign.study.study import Study

_MOST_POINTS = 2000  # of long curves, taken evenly
_FROM_POSTERIOR, _STARTS = 32, 6
_AT_ONCE = 8000  # values of the simulator
_SOLVER_STEP = 1e-3  # of a finite difference: long beside the error of an adaptive solver
_FARTHER, _NEGLIGIBLE = 1.5, 0.01  # an emulator's gap: over the misfit, and over the values' sd


def best_fit(fit: Fit, suspects: NDArray[np.bool_]) -> tuple[Array, list[Concern]]:
    """Least squares from several starts, without the cells of the field table in `suspects`.

    It is NaN if nothing is measured. Where an emulated function can be afforded, the last steps
    are taken on the function itself, which also shows whether the emulator is good enough there.
    """
    study, parameters = fit.study, parameters_of(fit.posterior)
    residuals = _residuals(fit, suspects, partial(at_points, study, fit.emulator.surrogate))
    if not parameters or residuals is None:
        return np.full(len(parameters), np.nan), []
    step = max(1, len(fit.posterior) // _FROM_POSTERIOR)
    draws = np.transpose([each.draws[::step] for each in parameters])
    tried = np.vstack([spread_over_priors(parameters, fit.study.spec.seed), draws])
    best = least_squares(parameters, residuals, tried, _STARTS)
    exact = study.emulated_function and _residuals(fit, suspects, partial(by_function, study))
    if not exact:
        return best, []
    starts = np.vstack([best, np.median(draws, axis=0)])
    refined = least_squares(parameters, exact, starts, 1, _SOLVER_STEP, LEAST_SQUARES_STEPS)
    if np.isnan(refined).any():
        return best, []
    return refined, _about_emulator(study, residuals(refined[None]), exact(refined[None]))


def _about_emulator(study: Study, emulated: Array, exact: Array) -> list[Concern]:
    """Warn if the emulator is farther from the function than the measurements are."""
    gap, misfit = (np.sqrt(np.square(each).mean()) for each in (emulated - exact, exact))
    if not gap > max(_FARTHER * misfit, _NEGLIGIBLE):
        return []
    runs = len(study.runs.inputs)
    text = (
        f"The emulator of {runs:,} runs misses your function by more than the measurements do. "
        "That blurs the predictions, and the parameters' intervals may be off; `best_fit` is not "
        f"affected. Set `runs: {3 * runs}` under `simulator`."
    )
    return [Concern(Severity.HANDLED, text)]


def _residuals(
    fit: Fit, suspects: NDArray[np.bool_], simulate: Callable[[Array, Array], Array]
) -> Residuals | None:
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
            found = simulate(points, parameters)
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
