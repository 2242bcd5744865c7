"""Leave-one-out residuals of single measured values, from which patterns are tested.

With P = Σ⁻¹ and r = y − μ, the score is a = P r. A value's residual given all the others is
aᵢ / Pᵢᵢ, with the variance 1 / Pᵢᵢ. Adding a vector d to the values changes the log likelihood by
−dᵀ a − ½ dᵀ P d, so any supposed pattern is tested without a new fit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model.conditional import Conditional
from kohdesign.model.koh import Model

_NUMBERS, _FEWEST_DRAWS, _MOST_DRAWS = 1 << 20, 4, 64
_MOST_UNMERGED = 400  # values; beyond that, replicates count by their mean


@dataclass(frozen=True)
class Residuals:
    """One output's uncensored values under a few posterior draws, in scaled units."""

    row: NDArray[np.intp]  # (values,), of the field table
    value: Array  # (values,)
    simulated: Array  # (values,): the simulator's mean there
    score: Array  # (draws, values): a
    precision: Array  # (draws, values, values): P


def residuals(model: Model, coordinates: Tensor) -> list[Residuals]:
    """The residuals of each output, under some of the draws at `coordinates`."""
    measured = model.measured
    observations = model.response.observations(measured, len(measured.value) <= _MOST_UNMERGED)
    count = int(np.clip(_NUMBERS // max(1, len(observations)) ** 2, _FEWEST_DRAWS, _MOST_DRAWS))
    process = model.process(coordinates[:: max(1, len(coordinates) // count)])
    conditional, found = Conditional(process, observations), []
    for output in range(model.outputs):
        own = (observations.output == output) & (observations.censored == 0)
        rows = conditional.whitening[:, own]
        parts = (
            observations.value[own],
            conditional.measured.mean[:, observations.index[own]].mean(0),
            (rows @ conditional.innovations)[..., 0],
            rows @ rows.mT,
        )
        source = observations.source[own].cpu().numpy()
        found.append(Residuals(measured.row[source], *(part.cpu().numpy() for part in parts)))
    return found
