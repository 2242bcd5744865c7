"""Linear, log, integer and categorical inputs: their scales, distances and names in messages."""

from collections.abc import Iterable

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.names import setting_phrase
from kohdesign.study.schema.spec import PointsSpec, StudySpec

WIDE = 50  # the ratio of a range's ends from which a log scale is plausible


def is_wide(spec: StudySpec, name: str) -> bool:
    """Whether the input states no kind, and its range spans decades."""
    low, high = spec.inputs[name]
    return name not in spec.input_kinds and low > 0 and high >= WIDE * low


def has_length_in_units(spec: StudySpec, name: str) -> bool:
    """Whether the model has a lengthscale or period along `name` that a log scale would undo."""
    for process in (spec.model.emulator, spec.model.discrepancy):
        for length in (process.lengthscale, process.period):
            if name in length if isinstance(length, dict) else length is not None:
                return True
        if process.kernel == "rbf_periodic":
            return True
    return False


def may_be_log(spec: StudySpec, name: str) -> bool:
    """Whether the marginal likelihood may choose a log scale for this input."""
    if spec.model.scales != "auto" or not is_wide(spec, name) or has_length_in_units(spec, name):
        return False
    layouts = [each for each in (spec.candidates, spec.targets) if isinstance(each, PointsSpec)]
    return all(each.range[name][0] > 0 for each in layouts if name in each.range)


def coordinates(spec: StudySpec, points: Array, wide_as_log: bool = False) -> Array:
    """Map settings to a space for distances: each range to [0, 1], any two levels 1 apart."""
    columns = [np.empty((len(points), 0))]
    for (name, (low, high)), values in zip(spec.inputs.items(), points.T, strict=True):
        if low == high:
            continue
        if name in spec.levels:
            columns.append((values[:, None] == np.arange(high + 1)) / np.sqrt(2))
        elif spec.input_kinds.get(name) == "log" or (wide_as_log and is_wide(spec, name)):
            columns.append(np.log(np.maximum(values / low, 1e-300)) / np.log(high / low))
        else:
            columns.append((values - low) / (high - low))
    return np.column_stack(columns)


def phrase(spec: StudySpec, values: Iterable[float], names: Iterable[str] | None = None) -> str:
    """Name one setting, as in `load=4.2 kN, solvent=water`. `names` defaults to the inputs."""
    pairs = zip(spec.inputs if names is None else names, values, strict=True)
    return ", ".join(setting_phrase([k], [v], spec.levels) + unit_of(spec, k) for k, v in pairs)


def unit_of(spec: StudySpec, name: str) -> str:
    """What follows a value of this input or output: its unit after a space, if it has one."""
    return f" {spec.units[name]}" if name in spec.units else ""


def with_unit(spec: StudySpec, name: str, title: str | None = None) -> str:
    """A heading for an input or output, as in `load (kN)`. `title` stands in for the name."""
    return (title or name) + (f" ({spec.units[name]})" if name in spec.units else "")
