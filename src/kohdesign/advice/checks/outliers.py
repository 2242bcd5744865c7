"""The posterior's judgement of the outliers that screening found, and messages about them."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.inference.screening.outliers import CERTAIN
from kohdesign.model.choices import Swap
from kohdesign.model.effects.outliers import GROSS_ERROR, ORDINARY
from kohdesign.model.posterior import Posterior
from kohdesign.study.study import Study


def class_probabilities(posterior: Posterior) -> Array:
    """Each value's probability of being ordinary, a gross error or real: (rows, outputs, 3)."""
    model = posterior.model
    left_out = np.isinf(model.choices.outlier_errors(model.field))
    chances = np.eye(3)[np.where(left_out, GROSS_ERROR, ORDINARY)]
    if model.outliers is not None:
        values = model.priors.values(posterior.draws.coordinates)
        chances[model.outliers.cells] = model.outliers.class_probabilities(values)
    return chances


def suspects(chances: Array) -> NDArray[np.bool_]:
    """The field table's cells that are probably not ordinary, and may be gross errors."""
    return (chances[..., ORDINARY] < 0.3) & (chances[..., GROSS_ERROR] > 0.05)


def about_outliers(study: Study, swaps: Sequence[Swap], chances: Array) -> Iterator[Concern]:
    field = study.field
    named = suspects(chances)
    for first, second, column in swaps:
        named[[first, second], column] = False
        yield Concern(
            Severity.HANDLED,
            f"{field.place([first, second])}: the values of {study.spec.outputs[column]!r} seem to "
            "be swapped, as each fits the other's row. Both are left out. Check the record, and "
            "correct it or repeat these measurements. `model: {outliers: keep}` takes them as "
            "they are.",
        )
    for row, column in np.argwhere(named):
        name = study.spec.outputs[column]
        value = f"{name!r} = {field.outputs[row, column]:.6g}"
        if study.spec.curve:
            value = f"the curve of {name!r} that starts here"
        if chances[row, column, GROSS_ERROR] >= CERTAIN:
            yield Concern(
                Severity.HANDLED,
                f"{field.place([row])}: {value} looks like a slip, far from what the other "
                "measurements lead to, and does not bend the fit. Check the record, and repeat "
                "this measurement. `model: {outliers: keep}` takes it as it is.",
            )
        else:
            yield Concern(
                Severity.DOUBTFUL,
                f"{field.place([row])}: {value} is far from what the other measurements lead to. "
                "The data cannot tell whether it is a slip or something real, so the intervals "
                "near it allow for both. Check the record, and repeat this measurement.",
            )
