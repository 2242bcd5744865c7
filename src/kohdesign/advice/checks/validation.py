"""A fit's outliers, batch offsets and cross-validation."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kohdesign.advice.checks import batch_offsets, outliers
from kohdesign.advice.checks.baseline import held_out_baseline
from kohdesign.advice.checks.cross_validation import HeldOut, held_out_measurements, held_out_runs
from kohdesign.base.arrays import Array
from kohdesign.inference.fit import Fit


@dataclass(frozen=True)
class Validation:
    """What the verdict rests on. The lists of left-out values are by output."""

    chances: Array  # of each class of outlier, for each cell of the field table
    suspects: NDArray[np.bool_]  # the cells that may be gross errors
    offsets: list[batch_offsets.Offset]
    runs: list[HeldOut]  # empty without an emulator
    field: list[HeldOut]
    baseline: list[HeldOut]  # `field` from the measurements alone; empty if they are too few

    @classmethod
    def of(cls, fit: Fit) -> "Validation":
        posterior = fit.posterior
        chances = outliers.class_probabilities(posterior)
        suspects, offsets = outliers.suspects(chances), batch_offsets.offsets(posterior)
        baseline = fit.beside(partial(held_out_baseline, posterior, suspects))
        runs = held_out_runs(fit.emulator.surrogate)
        field = held_out_measurements(posterior, suspects)
        return cls(chances, suspects, offsets, runs, field, baseline())
