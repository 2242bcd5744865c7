"""The `simulator` key of a study file, and what it must satisfy."""

# ruff: noqa: RUF012 (pydantic copies each default)

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from kohdesign.names import unknown
from kohdesign.study.section import Problem, Section

if TYPE_CHECKING:
    from kohdesign.study.spec import StudySpec


class SimulatorSpec(Section):
    function: str
    runs: int = Field(60, ge=2)
    grid: list[str] = []  # inputs that are equally spaced over the runs, ends included
    options: dict[str, Any] = {}  # further keyword arguments of the function


def simulator_problems(spec: "StudySpec") -> Iterator[Problem]:
    if spec.simulator is None:
        return
    for name in spec.simulator.grid:
        if name not in spec.inputs:
            yield "simulator.grid", unknown("input", name, spec.inputs)
    for name in spec.simulator.options:
        if name in spec.inputs or name in spec.parameters:
            yield "simulator.options", f"{name!r} is already an input or a parameter"


def simulator_files(spec: "StudySpec", base: Path) -> list[Path]:
    """The local files that the simulator needs, apart from those of a Python function."""
    return []
