"""Which candidates may still be chosen. No torch here, so that it can be checked before fitting."""

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError, SizeError
from kohdesign.study.field.rounding import typed_candidates
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Study


def matching(spec: StudySpec, candidates: Array, index: int) -> NDArray[np.bool_]:
    """Which candidates are the same setting as one of them: those that measuring it would close."""
    return np.asarray(typed_candidates(spec, candidates, candidates[index, None]))


def open_candidates(study: Study, repeats: bool = False) -> NDArray[np.bool_]:
    """In file order. Pending and failed settings are closed, with or without `repeats`."""
    taken = [study.pending, *([] if repeats else [study.field.inputs])]
    if study.failed is not None:
        taken.append(study.failed)
    return np.asarray(~typed_candidates(study.spec, study.candidates, np.vstack(taken)))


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
    left = len(np.unique(study.candidates[open_candidates(study, repeats)], axis=0))
    if left < count:
        more = (open_candidates(study, True) != open_candidates(study, repeats)).any()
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
