"""The `goal` key: what the experiments are for, and what it must satisfy."""

# ruff: noqa: RUF012 (pydantic copies each default)

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, model_validator

from kohdesign.base.errors import InputError
from kohdesign.base.expressions import parse_expression
from kohdesign.base.names import unknown
from kohdesign.study.schema.section import Problem, Section
from kohdesign.study.schema.variables import BY_SHAPE, MAPPING, SINGLE

_AIMS = ("maximize", "minimize", "match", "parameters")
_FORMS = "predict, parameters, {maximize: OUTPUT}, {minimize: OUTPUT} or {match: {OUTPUT: VALUE}}"

Texts = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class GoalSpec(Section):
    """Exactly one of `maximize`, `minimize`, `match` and `parameters`."""

    maximize: str | None = None
    minimize: str | None = None
    match: dict[str, float] | None = None
    parameters: Texts | None = None
    subject_to: Texts = []  # conditions on the outputs
    at: float | None = None  # the position on a curve

    @model_validator(mode="before")
    @classmethod
    def _either_spelling(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        same = {"maximise": "maximize", "minimise": "minimize"}
        spelt = {same.get(key, key): value for key, value in given.items()}
        if len(spelt) < len(given):
            raise ValueError("the same key is given in both spellings; keep one")
        if any(isinstance(spelt.get(key), list) for key in same.values()):
            raise ValueError("name one output, and put limits on the others under `subject_to`")
        return spelt

    @model_validator(mode="after")
    def _one_aim(self) -> "GoalSpec":
        if len(given := [aim for aim in _AIMS if getattr(self, aim) is not None]) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"give exactly one of {', '.join(_AIMS)}; found {found}")
        if self.match is not None and len(self.match) != 1:
            raise ValueError(
                "`match` takes one output and its value, as {thickness: 2.5}; put limits on the "
                "others under `subject_to`"
            )
        if self.parameters == []:
            raise ValueError("name at least one parameter, or write `goal: parameters` for all")
        if self.parameters and (self.subject_to or self.at is not None):
            raise ValueError("`subject_to` and `at` go with maximize, minimize or match")
        return self

    def __str__(self) -> str:
        """The goal in words, as `maximize yield, subject to impurity <= 0.5`."""
        words = [f"{self.aim} {self.output or ', '.join(self.parameters or [])}"]
        words[0] += "".join(f" to {value:g}" for value in (self.match or {}).values())
        words += [] if self.at is None else [f"at {self.at:g}"]
        return ", ".join(words + [f"subject to {text}" for text in self.subject_to])

    @property
    def aim(self) -> str:
        """The key that is given, such as "maximize"."""
        return next(aim for aim in _AIMS if getattr(self, aim) is not None)

    @property
    def output(self) -> str:
        """The output to maximise, minimise or match."""
        return self.maximize or self.minimize or next(iter(self.match or [""]))


def _word(given: Any) -> Any:
    if given not in ("predict", "parameters"):
        raise ValueError(f"expected {_FORMS}, but found {given!r}")
    return given


WrittenGoal = Annotated[
    Annotated[str, BeforeValidator(_word), SINGLE] | Annotated[GoalSpec, MAPPING], BY_SHAPE
]


def kind_of(goal: Any) -> str:
    """Which of "predict", "parameters" and "optimize" a goal is, validated or as written."""
    if isinstance(goal, Mapping | GoalSpec):
        return "optimize" if dict(goal).get("parameters") is None else "parameters"
    return "parameters" if goal == "parameters" else "predict"


def goal_problems(spec: Any) -> Iterator[Problem]:
    """What is wrong with the goal of a `StudySpec`, given its other keys."""
    goal, kind = spec.goal, kind_of(spec.goal)
    if kind == "parameters" and not spec.parameters:
        yield "goal", "this goal is to learn the `parameters`, and there are none"
    elif isinstance(goal, GoalSpec) and goal.parameters:
        for name in goal.parameters:
            if name not in spec.parameters:
                yield "goal.parameters", unknown("parameter", name, spec.parameters)
    elif kind == "optimize":
        if not spec.inputs:
            yield "goal", "a best setting is one of the `inputs`, and there are none"
        yield from _objective(goal, spec)
        yield from _position(goal, spec)
        problems = [problem for text in goal.subject_to if (problem := _limit(text, spec))]
        yield from (("goal.subject_to", each) for each in problems or _clashes(goal, spec))


def _objective(goal: GoalSpec, spec: Any) -> Iterator[Problem]:
    if goal.output not in spec.outputs:
        yield f"goal.{goal.aim}", unknown("output", goal.output, spec.outputs)
    elif goal.match and (scale := spec.output_scales.get(goal.output)):
        value, (low, high) = goal.match[goal.output], scale.bounds
        if (low is not None and value < low) or (high is not None and value > high):
            yield "goal.match", f"{value:g} lies outside the bounds of {goal.output!r}"


def _position(goal: GoalSpec, spec: Any) -> Iterator[Problem]:
    if spec.curve is None:
        if goal.at is not None:
            yield "goal.at", "this is a position on a `curve`, and the study has none"
        return
    along, (low, high) = spec.curve.along, spec.curve.range
    if goal.at is None and low < high:
        yield "goal", f"the outputs are curves, so say at which {along}, such as `at: {high:g}`"
    elif goal.at is not None and not low <= goal.at <= high:
        yield "goal.at", f"{goal.at:g} lies outside the range of {along}, {low:g} to {high:g}"


def _limit(text: str, spec: Any) -> str | None:
    try:
        limit = parse_expression(text, [*spec.outputs, *spec.inputs], spec.levels)
    except InputError as error:
        return str(error)
    if limit.kind != "condition":
        return f"{text!r} is no limit; compare it with something, as in `{text} <= 1`"
    if inputs := [name for name in limit.names if name in spec.inputs]:
        return f"{inputs[0]!r} is an input; limits on inputs go under `constraints`"
    if not limit.names:
        return f"{text!r} names no output"
    if any(c.comparison and c.comparison.operator in ("==", "!=") for c in limit.clauses):
        return f"no output is known exactly, so {text!r} cannot be judged; give a range with <="
    return None


def _clashes(goal: GoalSpec, spec: Any) -> Iterator[str]:
    """The outputs whose limits by plain numbers, with their bounds, leave no value."""
    ends = {name: [-math.inf, math.inf] for name in spec.outputs}
    for name, scale in spec.output_scales.items():
        ends[name] = [
            end if b is None else b for end, b in zip(ends[name], scale.bounds, strict=True)
        ]
    clauses = [c for text in goal.subject_to for c in parse_expression(text, spec.outputs).clauses]
    for left, operator, right in filter(None, (clause.comparison for clause in clauses)):
        for output, number, below in (
            (left, right, "<" in operator),
            (right, left, ">" in operator),
        ):
            names, probe = list(output.names), np.array([-2.0, 3.0])
            if len(names) == 1 and not number.names and (output({names[0]: probe}) == probe).all():
                own = ends[names[0]]
                own[below] = (min if below else max)(own[below], float(number({})))
    for name, (low, high) in ends.items():
        if low > high:
            yield (
                f"{name!r} cannot be at least {low:g} and at most {high:g}, "
                "as its limits and bounds ask"
            )
