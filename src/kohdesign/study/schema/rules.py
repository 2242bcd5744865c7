"""What a study's settings must satisfy beyond their types."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from kohdesign.base.errors import InputError
from kohdesign.base.expressions import parse_expression
from kohdesign.base.names import fold, unknown
from kohdesign.study.files.layouts import COST_COLUMN, EXPERIMENT_COLUMN, sd_column
from kohdesign.study.schema.catalogue import CRITERIA, KERNELS
from kohdesign.study.schema.goal_spec import goal_problems, kind_of
from kohdesign.study.schema.kind_rules import kind_problems
from kohdesign.study.schema.section import Problem, Section
from kohdesign.study.schema.simulator_rules import simulator_problems
from kohdesign.study.schema.spec import (
    Hyperparameter,
    InitialDesignSpec,
    NumberByName,
    PointsSpec,
    Prior,
    ProcessSpec,
    StudySpec,
)
from kohdesign.study.schema.table_rules import table_problems
from kohdesign.study.schema.variables import Range

Sign = Literal["any", "positive", "zero or positive"]

# The inputs stand beside these columns in scores.csv and predictions.csv.
RESULT_COLUMNS = ("round", "score", "output", "mean", "sd", "lower", "upper", "process_sd")
# The parameters stand beside these in posterior.nc.
POSTERIOR_NAMES = ("chain", "draw")


def broken_rules(spec: StudySpec) -> Iterator[Problem]:
    yield from _names(spec)
    for name, ends in spec.inputs.items():
        yield from _range(f"inputs.{name}", ends)
    yield from kind_problems(spec)
    yield from _constraints(spec)
    for name, prior in spec.parameters.items():
        yield from _prior(f"parameters.{name}", prior, "any")
    yield from _sources(spec)
    yield from table_problems(spec)
    yield from _curve(spec)
    yield from _model(spec)
    yield from (of_goal := list(goal_problems(spec)))
    if spec.criterion not in CRITERIA:
        yield "criterion", unknown("criterion", spec.criterion, CRITERIA)
    elif not of_goal and (why := unsuited(spec.criterion, spec)):
        yield "criterion", why


def unsuited(criterion: str, spec: StudySpec) -> str | None:
    """Why a criterion cannot score this study's candidates, if it cannot."""
    if criterion in ("dopt", "aopt") and not spec.parameters:
        return f"{criterion} measures what is learnt about parameters, and there are none"
    if criterion == "ei" and kind_of(spec.goal) != "optimize":
        return "ei looks for a best setting, so it needs a `goal` such as {maximize: OUTPUT}"
    return None


def _names(spec: StudySpec) -> Iterator[Problem]:
    if not spec.outputs:
        yield "outputs", "give at least one"
    if not spec.inputs and not spec.parameters and not spec.curve:
        yield "inputs", "give at least one, or a parameter"
    seen: dict[str, str] = {}
    for key, kind, names in (
        ("inputs", "input", list(spec.inputs)),
        ("parameters", "parameter", list(spec.parameters)),
        ("outputs", "output", spec.outputs),
        ("outputs", "standard deviation column", [*map(sd_column, dict.fromkeys(spec.outputs))]),
        ("curve.along", "axis", spec.axis),
        ("batch", "batch column", [] if spec.batch is None else [spec.batch]),
    ):
        for name in names:
            this = f"the {kind} {name!r}"
            if not fold(name):
                yield key, f"{name!r} is an empty name"
            elif fold(name, keep_case=True) in seen:
                clash = f"{seen[fold(name, keep_case=True)]} and {this} would be the same column"
                yield key, f"{clash} (spaces and underscores do not count); rename one"
            seen[fold(name, keep_case=True)] = this
    for name in (*spec.inputs, *spec.axis):
        if name in RESULT_COLUMNS or fold(name) == COST_COLUMN:
            key = "inputs" if name in spec.inputs else "curve.along"
            yield key, f"{name!r} is the name of another column in the results; rename it"
    for name in spec.parameters:
        if name in POSTERIOR_NAMES:
            yield "parameters", f"{name!r} is taken in posterior.nc; rename it"
        elif not re.fullmatch(r"(\w|[^\x00-\x7f])[^/\x00-\x1f]*(?<! )", name):
            rule = "begin it with a letter or digit, and use no '/' or final space"
            yield "parameters", f"{name!r} cannot be stored in posterior.nc; {rule}"


def _constraints(spec: StudySpec) -> Iterator[Problem]:
    others = [*spec.parameters, *spec.outputs, *spec.axis]
    for text in spec.constraints:
        try:
            condition = parse_expression(text, [*spec.inputs, *others], spec.levels)
        except InputError as error:
            yield "constraints", str(error)
            continue
        if condition.kind != "condition":
            yield "constraints", f"{text!r} compares nothing; write one such as `a + b <= 1`"
        for name in (name for name in condition.names if name in others):
            hint = "; limit an output with the goal's `subject_to`" * (name in spec.outputs)
            yield "constraints", f"{text!r} names {name!r}, which is not an input{hint}"


def _sources(spec: StudySpec) -> Iterator[Problem]:
    yield from _one_of("", spec, ("simulations", "simulator"))
    yield from simulator_problems(spec)
    for key, points in (("candidates", spec.candidates), ("targets", spec.targets)):
        if not spec.inputs and points is not None and not isinstance(points, PointsSpec):
            yield key, "these are settings of the `inputs`, and there are none"
        if isinstance(points, PointsSpec):
            yield from _one_of(key, points, ("grid", "midpoints", "sobol"))
            yield from _known(f"{key}.range", "input", points.range, spec.inputs)
            for name, ends in points.range.items():
                yield from _range(f"{key}.range.{name}", ends)
    if spec.targets_are_candidates and spec.candidates is None:
        yield "targets", "`candidates` stands for the study's candidates, and there are none"
    if spec.batch and (spec.field is None or isinstance(spec.field, InitialDesignSpec)):
        yield "batch", "this names a column of the `field` table, and there is no such table"
    if spec.truth:
        yield from _one_of("truth", spec.truth, ("function", "table"))
        noise = spec.truth.noise_sd
        yield from _by_name("truth.noise_sd", noise, "output", spec.outputs, "zero or positive")
    elif isinstance(spec.field, InitialDesignSpec):
        yield "field", "`maximin` takes its measurements from the `truth`, and there is none"
    if spec.data and not re.fullmatch(r"[0-9a-fA-F]{64}", spec.data.sha256):
        yield "data.sha256", "expected 64 hexadecimal digits"


def _curve(spec: StudySpec) -> Iterator[Problem]:
    if spec.curve is None:
        return
    yield from _range("curve.range", spec.curve.range)
    if spec.curve.scale == "log" and spec.curve.range[0] <= 0:
        yield "curve.range", "with `scale: log`, both ends must be positive"
    for name in (*spec.inputs, *spec.parameters, *spec.outputs, *spec.axis):
        if fold(name) == EXPERIMENT_COLUMN:
            yield "curve", f"{name!r} is the column that tells curves apart; rename it"
    if spec.truth and spec.truth.table is not None:
        yield "truth.table", "the truth of a curve must be a `function`"


def _model(spec: StudySpec) -> Iterator[Problem]:
    emulator, outputs = spec.model.emulator, spec.outputs
    yield from _process("model.emulator", emulator, spec, [*spec.parameters], "positive")
    yield from _process("model.discrepancy", spec.model.discrepancy, spec, [], "zero or positive")
    yield from _by_name("model.emulator.mean", emulator.mean, "output", outputs, "any")
    for key, sd in (("emulator.nugget_sd", emulator.nugget_sd), ("noise_sd", spec.model.noise_sd)):
        yield from _by_name(f"model.{key}", sd, "output", outputs, "zero or positive")


def _process(
    key: str, process: ProcessSpec, spec: StudySpec, parameters: list[str], amplitude: Sign
) -> Iterator[Problem]:
    if process.kernel not in (*KERNELS, type(process).model_fields["kernel"].default):
        yield f"{key}.kernel", unknown("kernel", process.kernel, KERNELS)
    yield from _by_name(f"{key}.amplitude", process.amplitude, "output", spec.outputs, amplitude)
    kind, names = "input or parameter" if parameters else "input", [*spec.inputs, *parameters]
    yield from _by_name(f"{key}.lengthscale", process.lengthscale, kind, names, "positive")
    for name in ("period", "periodic_lengthscale"):
        value = getattr(process, name)
        if value is not None and process.kernel != "rbf_periodic":
            yield f"{key}.{name}", f"only the kernel rbf_periodic has this, not {process.kernel}"
        yield from _by_name(f"{key}.{name}", value, "input", spec.inputs, "positive")


def _by_name(
    key: str, value: Hyperparameter | NumberByName, kind: str, names: Iterable[str], sign: Sign
) -> Iterator[Problem]:
    if isinstance(value, dict):
        for name, entry in value.items():
            if name in Prior.model_fields and name not in names:
                yield f"{key}.{name}", "a prior takes two numbers in brackets"
            else:
                yield from _known(key, kind, [name], names)
            yield from _by_name(f"{key}.{name}", entry, kind, names, sign)
    elif isinstance(value, Prior):
        yield from _prior(key, value, sign)
    elif value is not None and sign != "any" and (value < 0 or (value == 0 and sign == "positive")):
        yield key, f"must be {sign}, but is {value:g}"


def _prior(key: str, prior: Prior, sign: Sign) -> Iterator[Problem]:
    if problems := list(_one_of(key, prior, list(Prior.model_fields))):
        yield from problems
        return
    key, (first, second) = f"{key}.{prior.family}", prior.numbers
    if prior.family in ("normal", "lognormal"):
        if second <= 0:
            yield key, f"takes [mean, sd] with a positive sd, but the sd is {second:g}"
        return
    yield from _range(key, prior.numbers)
    if first == second:
        yield key, f"the two ends are both {first:g}; a prior needs a width"
    if prior.family == "loguniform" and first <= 0:
        yield key, f"needs positive ends, but starts at {first:g}"
    elif sign != "any" and first < 0:
        yield key, f"starts at {first:g}, but this quantity cannot be negative"


def _range(key: str, ends: Range) -> Iterator[Problem]:
    if ends[0] > ends[1]:
        yield key, f"the range is reversed; write the lower end first: [{ends[1]:g}, {ends[0]:g}]"


def _known(key: str, kind: str, given: Iterable[str], names: Iterable[str]) -> Iterator[Problem]:
    for name in given:
        if name not in names:
            yield key, unknown(kind, name, names)


def _one_of(key: str, section: Section, choices: Sequence[str]) -> Iterator[Problem]:
    given = [choice for choice in choices if getattr(section, choice) is not None]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        yield key, f"give exactly one of {', '.join(choices)}; found {found}"
