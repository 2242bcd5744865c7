"""Sobol indices of the simulator, over the inputs' ranges and the parameters' priors.

With two samples A and B, and Aᵢ for A with B's column i (Saltelli and co-authors, 2010):

    first order = mean(f(B) · (f(Aᵢ) − f(A))) / Var f,    total = mean((f(Aᵢ) − f(A))²) / 2 Var f.

For a curve, each numerator and the variance are summed over its positions.
"""

import numpy as np

from kohdesign.advice.parameters import parameters_of
from kohdesign.advice.simulator_alone import at_runs
from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.inference.fit import Fit
from kohdesign.model.runtime import sobol_points
from kohdesign.study.curves import even_positions
from kohdesign.study.points.generated import from_unit

_MOST_SAMPLES, _FEWEST_SAMPLES = 2048, 256
_KERNEL_VALUES = 20_000_000  # that an emulator may take for all samples, unless they are fewest
_POSITIONS = 16


def sobol_indices(fit: Fit) -> Array:
    """The first-order and total indices, (outputs, inputs + parameters, 2).

    They are NaN for an output that does not vary, and if the function raises somewhere.
    """
    spec, parameters = fit.study.spec, parameters_of(fit.posterior)
    varying, factors = len(spec.varying), len(spec.inputs) + len(parameters)
    unknown = np.full((len(spec.outputs), factors, 2), np.nan)
    if not varying + len(parameters):
        return unknown
    positions = None
    if spec.curve:
        positions = even_positions(spec.curve.model_copy(update={"points": _POSITIONS}))

    def runs(unit: Array) -> Array:
        shares = zip(parameters, unit[:, varying:].T, strict=True)
        values = [each.prior_quantiles(own) for each, own in shares]
        return np.column_stack([from_unit(unit[:, :varying], spec), *values])

    unit = sobol_points(_sample_size(fit, factors), 2 * (varying + len(parameters)), spec.seed)
    a, b = map(runs, np.hsplit(unit, 2))
    samples = [a, b, *(np.where(np.arange(factors) == k, b, a) for k in range(factors))]
    try:
        return _estimates(np.stack([at_runs(fit, each, positions) for each in samples]))
    except InputError:  # the fit did not need it there, and must not be lost
        return unknown


def _sample_size(fit: Fit, factors: int) -> int:
    """A power of two. It is lower where a value is costly: a whole curve, or from many runs."""
    count = _MOST_SAMPLES // (2 if fit.study.spec.curve else 1)
    cost = (factors + 2) * len(fit.study.runs.inputs) * fit.choices.emulate
    while count > _FEWEST_SAMPLES and count * cost > _KERNEL_VALUES:
        count //= 2
    return count


def _estimates(values: Array) -> Array:
    """The indices from f(A), f(B) and each f(Aᵢ): (2 + factors, runs, positions, outputs).

    Values that are not finite, as past the end of a curve, are left out.
    """

    def total(terms: Array) -> Array:
        return np.ma.masked_invalid(terms).mean(-3).filled(0.0).sum(-2)

    both = np.concatenate(values[:2])
    values = values - np.ma.masked_invalid(both).mean(0).filled(np.nan)
    variance, change = total(np.concatenate(values[:2]) ** 2), values[2:] - values[0]
    variance[variance <= 1e-24 * total(both**2)] = np.nan
    overall = (total(change**2) / 2 / variance).clip(0, 1)
    # Sampling error may take an estimate out of what an index can be.
    first = (total(values[1] * change) / variance).clip(0, overall)
    return np.stack([first.T, overall.T], -1)
