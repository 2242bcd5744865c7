"""The settings that can be run. No torch here, so that a request can be refused before fitting."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError, SizeError
from kohdesign.study.field.rounding import typed_candidates
from kohdesign.study.points.region import Region
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Study

_SAMPLED = 1024  # settings that stand for a region


@dataclass(frozen=True)
class Domain:
    """The candidate experiments, in the user's units and the file's order, and which are open.

    Closing a candidate gives a new domain with the same rows, so a row's number never changes.
    """

    spec: StudySpec
    candidates: Array  # (candidates, inputs)
    cost: Array  # (candidates,): all 1 where the study gives none
    open: NDArray[np.bool_]  # (candidates,): may still be chosen
    pending: Array  # (settings, inputs): under way, and not necessarily among the candidates
    region: Region
    searched: bool  # true: any setting of the region may be chosen, and the candidates sample it
    taken: Array  # (settings, inputs): may not be chosen

    @classmethod
    def of(cls, study: Study, repeats: bool = False) -> "Domain":
        """Close the pending and failed settings, and without `repeats` the measured ones too."""
        taken = [study.pending, *([] if repeats else [study.field.inputs])]
        if study.failed is not None:
            taken.append(study.failed)
        region, candidates, searched = Region(study.spec), study.candidates, False
        if not len(candidates) and study.spec.inputs:
            candidates = region.sample(_SAMPLED, seed=1)
            searched = len(candidates) == _SAMPLED
        closed = np.asarray(typed_candidates(study.spec, candidates, np.vstack(taken)))
        cost = np.ones(len(closed)) if study.cost is None else study.cost
        return cls(
            study.spec, candidates, cost, ~closed, study.pending, region, searched, np.vstack(taken)
        )

    def among(self, settings: Array) -> Array:
        """Those of some settings of the region that may still be chosen."""
        return settings[~typed_candidates(self.spec, settings, self.taken)]

    @property
    def open_settings(self) -> int:
        """How many distinct settings may still be chosen."""
        return len(np.unique(self.candidates[self.open], axis=0))

    def without(self, row: int) -> "Domain":
        """Close a candidate, and those that are the same setting."""
        same = typed_candidates(self.spec, self.candidates, self.candidates[row, None])
        return replace(self, open=self.open & ~same)

    def within(self, budget: float) -> "Domain":
        """Close the candidates that cost more than the budget."""
        return replace(self, open=self.open & (self.cost <= budget))


def check_request(study: Study, count: int, repeats: bool = False) -> None:
    """Refuse a design that the candidates or the memory budget cannot give."""
    if count < 1:
        raise InputError(f"At least one experiment must be asked for, not {count}.")
    if not study.spec.inputs or not len(study.candidates):
        lacking = "`candidates`, such as {grid: 10}" if study.spec.inputs else "`inputs` to set"
        raise InputError(
            f"To suggest experiments, the study needs {lacking}. To fit and predict without "
            "choosing any, use `kohdesign calibrate`."
        )
    left = Domain.of(study, repeats).open_settings
    if left < count:
        more = Domain.of(study, repeats=True).open_settings > left
        failed = "" if study.failed is None else ", failed"
        hint = ", or allow measured settings again with --repeats" if more else ""
        raise InputError(
            f"Asked for {count} experiment{'s' * (count > 1)}, but only {left} of the "
            f"{len(study.candidates)} candidates can be chosen (measured, pending{failed} and "
            f"duplicate settings do not count). Ask for fewer, or add candidates{hint}."
        )
    outputs = len(study.spec.outputs)
    points = max(len(study.candidates), len(study.targets))
    # Each draw's mean and covariance at each point is held whole, in a quarter of the budget.
    needed = 4 * 8 * (study.spec.draws or 1000) * points * outputs * (outputs + 1) / 1e9
    if needed > study.spec.memory_gb:
        raise SizeError(
            f"This study needs about {needed:.2g} GB, and memory_gb is {study.spec.memory_gb:g}. "
            "Use fewer candidates, targets or draws, or raise memory_gb."
        )
