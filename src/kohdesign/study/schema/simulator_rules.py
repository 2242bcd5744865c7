"""What the `simulator` key of a study file must satisfy beyond its types."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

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
        if name in spec.inputs or name in spec.parameters:
            yield "simulator.options", f"{name!r} is already an input or a parameter"
    if (simulator.function is None) == (simulator.command is None):
        yield "simulator", "give exactly one of `function` and `command`"
    elif simulator.command is None:
        for key in ("templates", "result", "timeout"):
            if getattr(simulator, key):
                yield f"simulator.{key}", "this goes with `command`, not with `function`"
    else:
        yield from _command_problems(simulator, [*spec.inputs, *spec.parameters])
        yield from _result_problems(simulator.result_spec, [*spec.axis, *spec.outputs])


def _command_problems(simulator: SimulatorSpec, names: list[str]) -> Iterator[Problem]:
    if not simulator.command or not simulator.command[0]:
        yield "simulator.command", "it names no program"
    if simulator.options:
        yield "simulator.options", "this goes with `function`; write constants into the command"
    if not simulator.emulate:
        yield "simulator.emulate", "only a `function` can be called without an emulator"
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
