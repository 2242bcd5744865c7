"""Outliers: the measurements, or whole curves, that a fit to the others contradicts."""

import numpy as np
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.inference.sampling import rough_draws
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
from kohdesign.model.leave_one_out import leave_out
from kohdesign.model.posterior import Posterior
from kohdesign.study.study import Measurements

_SUSPECT, CERTAIN = 0.15, 0.9  # chances of a gross error
_NO_FEATURE = 15.0  # an error, in the runs' standard deviations, that nothing real would explain
_MOST_OUTLIERS = 12
# A left-out curve's error: against most curves', and in its own standard deviations.
_FAR_WORSE, _SURPRISE = 3.0, 1.7
_FEWEST_CURVES, _DRAWS = 4, 64


def suspecting(
    choices: ModelChoices, field: Measurements, chance: Array, error: Array
) -> ModelChoices:
    """The choices with the likely gross errors as outliers, left out if they can be nothing else.

    `chance` and `error` are (rows, outputs), as in `Evidence`.
    """
    least = np.sort(chance.ravel())[-_MOST_OUTLIERS:].min(initial=1.0)
    errors = np.where(chance >= max(_SUSPECT, least), error, 0.0)
    errors[(chance > CERTAIN) & (error > _NO_FEATURE)] = np.inf
    # To two figures: the sampler must not inherit the last bits of the search.
    rounded = [float(f"{each:.2g}") for each in errors.ravel()]
    return choices.suspecting(field, np.reshape(rounded, errors.shape))


def suspect_curves(model: Model) -> ModelChoices:
    """The model's choices, with any further curves whose shape the others fail to predict."""
    field, measured, observations = model.field, model.measured, model.observations()
    few = len(observations.group.unique()) < _FEWEST_CURVES
    if model.spec.model.outliers == "keep" or few:
        return model.choices
    rough = Posterior(model, observations, rough_draws(model, observations, _DRAWS), field.inputs)
    found, own = leave_out(rough), observations.source.cpu().numpy()
    # An odd curve widens the draws that would excuse it, so they are weighted as if without it.
    weights = (-found.log_density).softmax(0)[:, observations.group]

    def by_curve(squares: Tensor) -> Array:
        totals, counts = np.zeros((2, *field.outputs.shape))
        cells = (measured.row[own], measured.output[own])
        np.add.at(totals, cells, squares.cpu().numpy())
        np.add.at(counts, cells, 1)
        return np.sqrt(totals / np.where(counts, counts, np.nan))

    errors = by_curve(found.errors.square().median(0).values)
    surprises = by_curve((weights * found.errors.square() / found.variances).sum(0))
    typical = [np.quantile(each[each > 0], 0.4) if (each > 0).any() else 0 for each in errors.T]
    odd = (errors > _FAR_WORSE * np.array(typical)) & (surprises > _SURPRISE)
    odd &= model.choices.outlier_errors(field) == 0
    return suspecting(model.choices, field, np.where(odd, 0.5, 0.0), np.nan_to_num(errors))
