"""Outliers: the measurements, or whole curves, that a fit to the others contradicts."""

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.inference.robust_likelihood import MOST_ERRORS
from kohdesign.inference.sampling import rough_draws
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
from kohdesign.model.leave_one_out import LeftOut, leave_out
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Posterior
from kohdesign.study.study import Measurements

_SUSPECT, CERTAIN = 0.15, 0.9  # chances of a gross error
_NO_FEATURE = 15.0  # an error, in the runs' standard deviations, that nothing real would explain
# A left-out curve's error: against most curves', and in its own standard deviations.
_FAR_WORSE, _SURPRISE = 3.0, 1.7
_FEWEST_CURVES, _DRAWS = 4, 64


def suspecting(
    choices: ModelChoices, field: Measurements, chance: Array, error: Array
) -> ModelChoices:
    """The choices with the likely gross errors as outliers, left out if they can be nothing else.

    `chance` and `error` are (rows, outputs), as in `Evidence`.
    """
    least = np.sort(chance.ravel())[-MOST_ERRORS:].min(initial=1.0)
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
    own = observations.source.cpu().numpy()
    cells = (measured.row[own], measured.output[own])

    def left_out(fitted: Observations) -> LeftOut:
        draws = rough_draws(model, fitted, _DRAWS)
        return leave_out(Posterior(model, observations, draws, field.inputs))

    def by_curve(squares: Tensor) -> Array:
        totals, counts = np.zeros((2, *field.outputs.shape))
        np.add.at(totals, cells, squares.cpu().numpy())
        np.add.at(counts, cells, 1)
        return np.sqrt(totals / np.where(counts, counts, np.nan))

    errors = by_curve(left_out(observations).errors.square().median(0).values)
    typical = [np.quantile(each[each > 0], 0.4) if (each > 0).any() else 0 for each in errors.T]
    odd = (errors > _FAR_WORSE * np.array(typical)) & (model.choices.outlier_errors(field) == 0)
    if odd.any():
        # An odd curve widens the draws until they excuse it, so they are made again without it.
        found = left_out(observations.select(torch.as_tensor(~odd[cells], device=model.device)))
        odd &= by_curve((found.errors.square() / found.variances).median(0).values) > _SURPRISE
    return suspecting(model.choices, field, np.where(odd, 0.5, 0.0), np.nan_to_num(errors))
