"""What the `simulator` key of a study file must satisfy beyond its types."""

from collections.abc import Iterator
from numbers import Real
from pathlib import PureWindowsPath

from kohdesign.base.errors import InputError
from kohdesign.base.expressions import Expression, parse_expression
from kohdesign.base.names import unknown
from kohdesign.simulators.placeholders import STUDY
from kohdesign.study.schema.section import Problem
from kohdesign.study.schema.simulator_spec import ResultSpec, SimulatorSpec
from kohdesign.study.schema.spec import StudySpec


def simulator_problems(spec: StudySpec) -> Iterator[Problem]:
    simulator = spec.simulator
    if simulator is None:
        return
    for name in simulator.grid:
        if name not in spec.inputs:
            yield "simulator.grid", unknown("input", name, spec.inputs)
    for name in simulator.options:
        if name in (*spec.inputs, *spec.parameters, *spec.axis):
            yield "simulator.options", f"{name!r} is already an input or a parameter"
    kinds = [k for k in ("function", "formula", "command") if getattr(simulator, k) is not None]
    if len(kinds) != 1:
        yield "simulator", "give exactly one of `function`, `formula` and `command`"
        return
    if simulator.vectorized is not None and simulator.function is None:
        yield "simulator.vectorized", f"this goes with `function`, not with `{kinds[0]}`"
    if simulator.formula is not None:
        yield from _formula_problems(spec, simulator)
    if simulator.command is None:
        for key in ("templates", "result", "timeout"):
            if getattr(simulator, key):
                yield f"simulator.{key}", f"this goes with `command`, not with `{kinds[0]}`"
    else:
        yield from _command_problems(simulator, [*spec.inputs, *spec.parameters])
        yield from _result_problems(simulator.result_spec, [*spec.axis, *spec.outputs])


def parse_formula(spec: StudySpec, output: str) -> Expression:
    """The simulator's formula for an output. InputError says what is wrong with it."""
    simulator = spec.simulator
    assert simulator is not None and simulator.formula is not None
    text = simulator.formula if isinstance(simulator.formula, str) else simulator.formula[output]
    names = [*spec.inputs, *spec.parameters, *spec.axis, *simulator.options]
    formula = parse_expression(text, names, spec.levels)
    if formula.kind != "number":
        raise InputError(
            f"{text!r} is true or false, where a number is needed. Write only what {output!r} "
            "equals; to choose between two values, use where(condition, a, b)"
        )
    return formula


def _formula_problems(spec: StudySpec, simulator: SimulatorSpec) -> Iterator[Problem]:
    key, formula = "simulator.formula", simulator.formula
    given = spec.outputs[:1] if isinstance(formula, str) else list(formula or ())
    for name, value in simulator.options.items():
        if isinstance(value, bool) or not isinstance(value, Real):
            yield f"simulator.options.{name}", f"a formula needs a number, but found {value!r}"
    for name in given:
        if name not in spec.outputs:
            yield key, unknown("output", name, spec.outputs)
            continue
        try:
            parse_formula(spec, name)
        except InputError as error:
            yield key if isinstance(formula, str) else f"{key}.{name}", str(error)
    if set(given) < set(spec.outputs):
        example = ", ".join(f'{name}: "…"' for name in spec.outputs)
        yield key, f"give a formula for each output, as in {{{example}}}"


def _command_problems(simulator: SimulatorSpec, names: list[str]) -> Iterator[Problem]:
    if not simulator.command or not simulator.command[0]:
        yield "simulator.command", "it names no program"
    if simulator.options:
        yield "simulator.options", "this goes with `function`; write constants into the command"
    if not simulator.emulate:
        yield (
            "simulator.emulate",
            "only a `function` or `formula` can be called without an emulator",
        )
    for name in names:
        if name == STUDY or "{" in name or "}" in name:
            yield "simulator.command", f"{{{name}}} cannot be filled in; rename {name!r}"
    copies = [PureWindowsPath(template).name for template in simulator.templates]
    if len(set(copies)) < len(copies):
        yield "simulator.templates", "two have the same file name, and go into the same folder"


def _result_problems(result: ResultSpec, names: list[str]) -> Iterator[Problem]:
    file = PureWindowsPath(result.files or "")
    if file.anchor or ".." in file.parts or f"{{{STUDY}}}" in str(file):
        yield "simulator.result", "it must lie in the run's own folder, or runs would share it"
    for name in (*result.columns, *result.multiply):
        if name not in names:
            yield "simulator.result", unknown("column", name, names)
    for name, title in result.columns.items():
        if not (isinstance(title, str) or (type(title) is int and title >= 1)):
            yield f"simulator.result.columns.{name}", "expected a title, or a position from 1"
