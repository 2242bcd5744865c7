"""Drift: residuals that rise or fall with the order of the field table's rows.

This is the score test for a linear trend t in the row's rank: z = tᵀ a / √(tᵀ P t), with a and P
as in `model.residuals`. What the inputs or the batches explain of that order does not count.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from kohdesign.base.concern import Concern, Severity
from kohdesign.model.posterior import Posterior
from kohdesign.model.residuals import residuals

_FEWEST_ROWS = 8
_RISK = 0.005  # two-sided, for all outputs together
_SORTED = 0.95  # the rank correlation with the values at which rows are sorted by them


def about_drift(posterior: Posterior) -> Iterator[Concern]:
    model = posterior.model
    if len(model.field.inputs) < _FEWEST_ROWS or not len(posterior.observations):
        return
    for axis, found in zip(
        model.scaling.outputs.each, residuals(model, posterior.draws.coordinates), strict=True
    ):
        rows, order = np.unique(found.row, return_inverse=True)
        if len(rows) < _FEWEST_ROWS:
            continue
        trend = order / (len(rows) - 1) - 0.5
        if abs(np.corrcoef(trend, found.value.argsort().argsort())[0, 1]) > _SORTED:
            continue
        score, information = found.score @ trend, found.precision @ trend @ trend
        if abs(np.mean(score / np.sqrt(information))) > -ndtri(_RISK / 2 / model.outputs):
            typical = np.median(found.value, keepdims=True)
            change = np.mean(score / information) / axis.slope(axis.user(typical))[0]
            yield Concern(
                Severity.DOUBTFUL,
                f"The residuals of {axis.name!r} follow the order of the rows: the last read about "
                f"{abs(change):.2g} {'higher' if change > 0 else 'lower'} than the first, beyond "
                "what the inputs explain. If the rows are in order of time, the instrument or the "
                "process drifts, and the fit takes that for noise. Repeat an early measurement to "
                "check. Then correct for it, or name a column of days or weeks as `batch`.",
            )
