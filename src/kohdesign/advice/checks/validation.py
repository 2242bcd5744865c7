"""A fit's outliers, batch offsets and cross-validation, each computed when it is first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kohdesign.advice.checks import batch_offsets, outliers
from kohdesign.advice.checks.baseline import held_out_baseline
from kohdesign.advice.checks.cross_validation import HeldOut, held_out_measurements, held_out_runs
from kohdesign.base.arrays import Array
from kohdesign.inference.fit import Fit


@dataclass(frozen=True)
class Validation:
    """What the verdict rests on. A saved fit needs it again only to draw its report."""

    fit: Fit

    @cached_property
    def chances(self) -> Array:
        """The probability of each class of outlier, for each cell of the field table."""
        return outliers.class_probabilities(self.fit.posterior)

    @cached_property
    def suspects(self) -> NDArray[np.bool_]:
        """The field table's cells that may be gross errors."""
        return outliers.suspects(self.chances)

    @cached_property
    def offsets(self) -> list[batch_offsets.Offset]:
        return batch_offsets.offsets(self.fit.posterior)

    @cached_property
    def runs(self) -> list[HeldOut]:
        """The left-out simulator runs, by output; empty without an emulator."""
        return held_out_runs(self.fit.emulator.surrogate)

    @cached_property
    def field(self) -> list[HeldOut]:
        """The left-out measurements, by output."""
        return held_out_measurements(self.fit.posterior, self.suspects)

    @cached_property
    def baseline(self) -> list[HeldOut]:
        """The same from the measurements alone; empty if they are too few."""
        return held_out_baseline(self.fit.posterior, self.suspects)
