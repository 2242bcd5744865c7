"""Checking a table's values against the study's ranges, input kinds and output bounds."""

from collections.abc import Mapping

import numpy as np

from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.variables import Range
from kohdesign.tables.table import Table

_A_LITTLE = 0.1  # of the width of the bounds, or of the values' spread


def check_kinds(table: Table, spec: StudySpec) -> None:
    """Refuse a value that is not positive in a `log` input, or not whole in an `integer` one."""
    for name, kind in spec.input_kinds.items():
        values = table.values([name])
        if kind == "log":
            table.reject(values <= 0, [name], "the value must be positive, as its scale is `log`")
        elif kind == "integer":
            fraction = np.abs(values - np.round(values)) > 1e-9
            table.reject(fraction, [name], "the value must be whole, as the input is `integer`")


def check_scales(table: Table, spec: StudySpec, notes: list[str]) -> None:
    """Refuse outputs that `transform: log` cannot take, and note those outside their bounds."""
    for name, scale in spec.output_scales.items():
        values = table.values([name])
        if scale.transform == "log":
            table.reject(
                values <= 0,
                [name],
                "the value must be positive, as the output has `transform: log`; correct it "
                "(a measurement too small to read is written like <0.01), or remove the transform",
            )
        low, high = scale.bounds
        values = values[:, 0]
        for word, bound, sign in (("below", low, -1), ("above", high, 1)):
            if bound is None or not (outside := sign * (values - bound) > 0).any():
                continue
            inside = values[np.isfinite(values) & ~outside]
            width = np.ptp([*inside, bound]) if low is None or high is None else high - low
            little = np.nanmax(sign * (values - bound)) <= _A_LITTLE * width
            notes.append(
                f"{table.place(outside)}: {name!r} is {'a little' if little else 'far'} {word} "
                f"its bound of {bound:g}; {'kept' if little else 'check the unit and the bounds'}."
            )


def note_outside(table: Table, ranges: Mapping[str, Range], what: str, notes: list[str]) -> None:
    for name, (low, high) in ranges.items():
        rounding = 1e-12 * max(abs(low), abs(high))
        values = table.values([name])[:, 0]
        outside = (values < low - rounding) | (values > high + rounding)
        if outside.any():
            notes.append(
                f"{table.place(outside)}: {name!r} is outside {what}, {low:g} to {high:g}; kept."
            )
