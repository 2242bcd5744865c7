"""What the kinds of inputs and the scales of outputs must satisfy."""

from collections.abc import Iterator

from kohdesign.study.schema.section import Problem
from kohdesign.study.schema.spec import PointsSpec, StudySpec
from kohdesign.study.schema.variables import OutputSpec, Range
from kohdesign.tables.labels import label_key

MAX_LEVELS = 100


def kind_problems(spec: StudySpec) -> Iterator[Problem]:
    for name, kind in spec.input_kinds.items():
        if kind == "levels":
            yield from _levels(f"inputs.{name}.levels", spec.levels[name])
        else:
            yield from _ends(f"inputs.{name}.{kind}", kind, spec.inputs[name])
        for key, points in (("candidates", spec.candidates), ("targets", spec.targets)):
            if isinstance(points, PointsSpec) and name in points.range:
                yield from _ends(f"{key}.range.{name}", kind, points.range[name])
    for name, step in spec.steps.items():
        yield from _step(f"inputs.{name}.step", spec.input_kinds[name], spec.inputs[name], step)
    for name, scale in spec.output_scales.items():
        yield from _scale(f"outputs.{name}", scale)


def _step(key: str, kind: str, ends: Range, step: float) -> Iterator[Problem]:
    width = ends[1] - ends[0]
    if kind == "levels":
        yield key, "an input with levels has no step"
    elif step <= 0:
        yield key, f"must be positive, but is {step:g}"
    elif kind == "integer" and step % 1:
        yield key, f"expected a whole number, as the input is `integer`, but found {step:g}"
    elif 0 < width < step * (1 - 1e-9):
        yield key, f"{step:g} is more than the whole range, {ends[0]:g} to {ends[1]:g}"


def _ends(key: str, kind: str, ends: Range) -> Iterator[Problem]:
    if kind == "levels":
        yield key, "an input with levels has no range; list the points in a table"
    elif kind == "log" and min(ends) <= 0:
        yield key, f"a log scale needs positive ends, but starts at {min(ends):g}"
    elif kind == "integer" and any(end % 1 for end in ends):
        yield key, f"expected whole numbers, but found [{ends[0]:g}, {ends[1]:g}]"


def _levels(key: str, levels: list[str]) -> Iterator[Problem]:
    if not 0 < len(levels) <= MAX_LEVELS:
        yield key, f"give from 1 to {MAX_LEVELS} levels, not {len(levels)}"
    seen: dict[str, str] = {}
    for level in levels:
        if not (folded := label_key(level)):
            yield key, f"{level!r} is an empty name"
        elif folded in seen:
            clash = f"{seen[folded]!r} and {level!r} would be the same level"
            yield key, f"{clash} (case and stray spaces do not count); rename one"
        seen[folded] = level


def _scale(key: str, scale: OutputSpec) -> Iterator[Problem]:
    low, high = scale.bounds
    if low is not None and high is not None and low >= high:
        yield f"{key}.bounds", f"the lower bound, {low:g}, must be below the upper, {high:g}"
    if scale.transform == "logit" and None in scale.bounds:
        yield key, "`transform: logit` needs both `bounds`"
    if scale.transform == "log" and high is not None and high <= 0:
        yield key, f"`transform: log` needs positive values, but the upper bound is {high:g}"
