"""One input's values: from and to the unit interval, and rounded to what can be set."""

import numpy as np

from kohdesign.base.arrays import Array, Mask
from kohdesign.study.kinds import is_wide
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.variables import Range
from kohdesign.tables.labels import label_key

_SLACK = 1e-6  # of a step; for rounding errors in counting steps


def scaled(unit: Array, spec: StudySpec, name: str, ends: Range) -> Array:
    """Spread [0, 1] evenly over the input's values between two ends, on its own scale."""
    (low, high), kind = ends, spec.input_kinds.get(name)
    if kind in ("integer", "levels"):
        whole = np.minimum(low + np.floor(unit * (high - low + 1)), high)
        if kind == "levels" and low < high:
            return codes_by_name(spec, name)[whole.astype(int)]
        return whole
    values = low * (high / low) ** unit if kind == "log" else low + unit * (high - low)
    return np.where(unit == 1, high, values)


def unscaled(values: Array, spec: StudySpec, name: str, ends: Range) -> Array:
    """The inverse of `scaled`. A whole number or a level lies in the middle of its share."""
    (low, high), kind = ends, spec.input_kinds.get(name)
    if low == high:
        return np.full(len(values), 0.5)
    if kind == "levels":
        values = np.argsort(codes_by_name(spec, name))[values.astype(int)].astype(float)
    if kind in ("integer", "levels"):
        return (values - low + 0.5) / (high - low + 1)
    if kind == "log":
        return np.log(values / low) / np.log(high / low)
    return (values - low) / (high - low)


def codes_by_name(spec: StudySpec, name: str) -> Array:
    """The level codes in alphabetical order, so that the study's order moves no point."""
    return np.argsort([label_key(level) for level in spec.levels[name]]).astype(float)


def step_of(spec: StudySpec, name: str) -> float | None:
    """The distance between the input's values, or None if it is continuous."""
    whole = spec.input_kinds.get(name) in ("integer", "levels")
    return spec.steps.get(name, 1.0 if whole else None)


def stepped_values(spec: StudySpec, name: str, ends: Range, most: int) -> Array | None:
    """Every value of the input between two ends, unless there are more than `most`."""
    (low, high), step = ends, step_of(spec, name)
    if low == high:
        return np.array([low])
    if step is None or (high - low) / step >= most:
        return None
    return np.unique(rounded(np.arange(low, high + step, step / 2), spec, name, ends))


def rounded(
    values: Array, spec: StudySpec, name: str, ends: Range, fineness: int = 1, away: bool = False
) -> Array:
    """Round to the nearest value that can be set between two ends; with `away`, the other way.

    Without a step, a value keeps the decimals that tell 1 / `fineness` of the range apart, and
    more near the low end of a range that spans decades. One that is short already stays.
    """
    (low, high), first = ends, spec.inputs[name][0]
    if low == high:
        return np.full(len(values), low)
    if step := step_of(spec, name):
        least, most = np.ceil((low - first) / step - _SLACK), (high - first) / step + _SLACK
        counts = np.clip(_whole((values - first) / step, away), least, np.floor(most))
        return tidy(first + counts * step, np.abs(counts * step) + abs(first))
    width = np.full(len(values), high - low)
    if low > 0 and (spec.input_kinds.get(name) == "log" or is_wide(spec, name)):
        width = np.minimum(width, np.maximum(values, low) * min(np.log(high / low), 10))
    digit = 10.0 ** np.floor(np.log10(width / fineness) + 1e-9)
    inner = np.clip(tidy(_whole(values / digit, away) * digit), low, high)
    short = tidy(np.rint(10 * values / digit) * digit / 10)
    if not away:
        inner = np.where(np.isclose(short, values, 1e-14, 0), short, inner)
    return np.where((values == low) | (values == high), values, inner)


def on_steps(points: Array, spec: StudySpec) -> Mask:
    """Mark the points, (points, inputs), whose chosen inputs all lie on their steps."""
    on = np.ones(len(points), dtype=bool)
    for (name, (low, _)), values in zip(spec.inputs.items(), points.T, strict=True):
        if name in spec.steps and name not in spec.observed:
            counts = (values - low) / spec.steps[name]
            on &= np.abs(counts - np.rint(counts)) <= _SLACK
    return on


def _whole(values: Array, away: bool) -> Array:
    nearest = np.rint(values)
    return nearest + np.where(values < nearest, -1, 1) if away else nearest


def tidy(values: Array, size: Array | None = None) -> Array:
    """Drop the floating-point litter beyond 14 digits of `size`, by default the values' own."""
    size = np.abs(values) if size is None else size
    decimals = 13 - np.floor(np.log10(np.where(size > 0, size, 1.0))).astype(int)
    return np.array(list(map(round, values.tolist(), decimals.tolist()))) + 0.0
