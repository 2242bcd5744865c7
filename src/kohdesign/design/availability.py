"""Which candidates may still be chosen. No torch here, so that it can be checked before fitting."""

import numpy as np
from numpy.typing import NDArray

from kohdesign.arrays import Array
from kohdesign.errors import InputError, SizeError
from kohdesign.model.scaling import Scaling
from kohdesign.study.study import Study

# Settings this close in every input, as a share of its range, are the same one typed twice.
SAME_SETTING = 1e-5


def matching(candidates: Array, settings: Array) -> NDArray[np.bool_]:
    """Which candidates equal one of the settings, both in scaled units."""
    found = np.zeros(len(candidates), dtype=bool)
    for setting in np.unique(settings, axis=0):
        found |= np.abs(candidates - setting).max(1) <= SAME_SETTING
    return found


def open_candidates(study: Study, repeats: bool = False) -> NDArray[np.bool_]:
    """In file order. Pending settings count as selected, with or without `repeats`."""
    inputs = Scaling.of(study).inputs
    taken = study.pending if repeats else np.vstack([study.pending, study.field.inputs])
    return ~matching(inputs.scaled(study.candidates), inputs.scaled(taken))


def check_request(study: Study, count: int, repeats: bool = False) -> None:
    """Refuse a design that the candidates or the memory budget cannot give."""
    if count < 1:
        raise InputError(f"At least one experiment must be asked for, not {count}.")
    left = len(np.unique(study.candidates[open_candidates(study, repeats)], axis=0))
    if left < count:
        more = (open_candidates(study, True) != open_candidates(study, repeats)).any()
        hint = ", or allow measured settings again with --repeats" if more else ""
        raise InputError(
            f"Asked for {count} experiment{'s' * (count > 1)}, but only {left} of the "
            f"{len(study.candidates)} candidates can be chosen (measured, pending and duplicate "
            f"settings do not count). Ask for fewer, or add candidates{hint}."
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
