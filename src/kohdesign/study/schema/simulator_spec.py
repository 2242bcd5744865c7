"""The `simulator` key of a study file, and what it must satisfy."""

# ruff: noqa: RUF012 (pydantic copies each default)

import os
import shlex
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, field_validator
from pydantic_core import PydanticCustomError

from kohdesign.base.names import unknown
from kohdesign.simulators.placeholders import STUDY
from kohdesign.simulators.program import Program, files_named, short_hash
from kohdesign.study.schema.section import Problem, Section
from kohdesign.study.schema.variables import BY_SHAPE, MAPPING, SINGLE

if TYPE_CHECKING:
    from kohdesign.study.schema.spec import StudySpec

RUNS = "runs"  # the folder beside the study file
_SHELL_WORDS = ("|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&")


class ResultSpec(Section):
    """The keys of a table's mapping that mean something for one run's result."""

    files: str | None = None  # in the run's folder; None: standard output
    columns: dict[str, Any] = {}  # a title, or a position from 1
    multiply: dict[str, float] = {}


class SimulatorSpec(Section):
    """Exactly one of `function` and `command`."""

    function: str | None = None
    command: list[str] | None = None
    runs: int = Field(60, ge=2)
    grid: list[str] = []  # inputs that are equally spaced over the runs, ends included
    options: dict[str, Any] = {}  # further keyword arguments of the function
    emulate: bool = True  # false: the model calls the function itself
    templates: list[str] = []  # files that are filled in, and copied into each run's folder
    result: Annotated[Annotated[str, SINGLE] | Annotated[ResultSpec, MAPPING], BY_SHAPE] | None = (
        None
    )
    timeout: float | None = Field(None, gt=0)  # seconds for each run

    @property
    def result_spec(self) -> ResultSpec:
        return self.result if isinstance(self.result, ResultSpec) else ResultSpec(files=self.result)

    @field_validator("command", mode="before")
    @classmethod
    def _as_words(cls, given: Any) -> Any:
        if isinstance(given, str):
            return _split(given)
        if not isinstance(given, list):
            return given
        if any(type(word) not in (str, int, float) for word in given):
            raise PydanticCustomError("word", 'each word in quotation marks, as in "{load}"')
        return [str(word) for word in given]

    @field_validator("templates", mode="before")
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given


def _split(command: str) -> list[str]:
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError:
        raise PydanticCustomError("word", "every quotation mark to be closed") from None
    if any(word in _SHELL_WORDS for word in command.split() if word in words):
        raise PydanticCustomError(
            "word", "a program and its arguments (no shell is used: put |, > or && in a script)"
        )
    return words


def simulator_problems(spec: "StudySpec") -> Iterator[Problem]:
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


def program_of(spec: "StudySpec", base: Path) -> Program:
    simulator = spec.simulator
    assert simulator is not None and simulator.command is not None
    paths = [name.replace("\\", "/").removeprefix(f"{{{STUDY}}}/") for name in simulator.templates]
    templates, names = [base / path for path in paths], [*spec.inputs, *spec.parameters]
    return Program(simulator.command, templates, base.resolve(), names, simulator.timeout)


def added_runs_file(spec: "StudySpec", base: Path) -> Path:
    """Where the settings of runs beyond `simulator.runs` are kept."""
    assert spec.simulator is not None
    if spec.simulator.command is not None:
        return base / RUNS / f"{program_of(spec, base).version}-added.json"
    version = short_hash([spec.simulator.function, sorted([*spec.inputs, *spec.parameters])])
    return base / RUNS / f"{version}-added.json"


def simulator_files(spec: "StudySpec", base: Path) -> list[Path]:
    """The local files that the simulator needs, apart from those of a Python function."""
    if spec.simulator is None:
        return []
    files = [path for path in [added_runs_file(spec, base)] if path.is_file()]
    if spec.simulator.command is not None:
        files += program_of(spec, base).templates
        files += [base / name for name in files_named(spec.simulator.command, base)]
    return files
