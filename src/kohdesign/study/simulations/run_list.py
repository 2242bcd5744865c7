"""The settings of the simulator's runs. Once laid out, a run keeps its setting and number."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.files import atomic
from kohdesign.simulators.placeholders import Setting
from kohdesign.study.frames import user_values
from kohdesign.study.points.generated import run_design
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.simulations.maximum_projection import gap_runs, least_crowded

_RUNS_STREAM = 101


def first_design(spec: StudySpec) -> Array:
    """A maximin Latin hypercube of `simulator.runs` rows, (runs, inputs + parameters)."""
    return run_design(spec, np.random.default_rng([spec.seed, _RUNS_STREAM]))


def as_settings(spec: StudySpec, points: Array) -> list[Setting]:
    """Each row of `points` by name, with levels as their names and integers as such."""
    names = [*spec.inputs, *spec.parameters]
    columns = [user_values(spec, n, v).tolist() for n, v in zip(names, points.T, strict=True)]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def as_points(spec: StudySpec, settings: list[Setting]) -> Array:
    """The settings as an array (runs, inputs + parameters), with levels as their codes."""
    names = [*spec.inputs, *spec.parameters]
    codes: dict[str, dict[Any, int]] = {
        name: {level: code for code, level in enumerate(levels)}
        for name, levels in spec.levels.items()
    }
    rows = [[codes[n][each[n]] if n in codes else each[n] for n in names] for each in settings]
    return np.array(rows, dtype=float).reshape(len(settings), len(names))


def fits(spec: StudySpec, setting: Setting) -> bool:
    """Whether the study, which may have been edited since, still has room for the setting."""
    for name, (low, high) in spec.inputs.items():
        value = setting[name]
        if name in spec.levels or isinstance(value, str):
            if value not in spec.levels.get(name, ()):
                return False
        elif not _within(value, low, high) or (
            spec.input_kinds.get(name) == "integer" and value % 1
        ):
            return False
    bounded = ((name, p) for name, p in spec.parameters.items() if p.family.endswith("uniform"))
    return all(_within(float(setting[name]), *prior.numbers) for name, prior in bounded)


def _within(value: float, low: float, high: float) -> bool:
    rounding = 1e-12 * max(abs(low), abs(high))
    return low - rounding <= value <= high + rounding


@dataclass
class RunList:
    """A list of settings that only ever grows, in a file under `runs/`."""

    path: Path
    settings: list[Setting] = field(default_factory=list)
    space: dict[str, Any] = field(default_factory=dict)  # the ranges and priors of the last layout
    changed: bool = False

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            stored = json.loads(path.read_bytes())
            return cls(path, stored["settings"], stored["space"])
        except (FileNotFoundError, NotADirectoryError):
            return cls(path)
        except (ValueError, LookupError, TypeError) as error:
            raise InputError(f"{path}: this list of runs is damaged ({error})") from None

    def save(self) -> None:
        with atomic(self.path) as scratch:
            scratch.write_text(json.dumps({"space": self.space, "settings": self.settings}))

    def extend(self, spec: StudySpec, points: Array) -> None:
        self.settings += as_settings(spec, points)
        self.space, self.changed = _space(spec), True

    def fitting(self, spec: StudySpec) -> list[int]:
        """The positions of the settings that lie within the study's ranges and priors."""
        return [index for index, setting in enumerate(self.settings) if fits(spec, setting)]

    def is_for(self, spec: StudySpec) -> bool:
        """Whether the last settings were laid out for the study's ranges and priors."""
        return self.space == _space(spec)

    def choose(self, spec: StudySpec, finished: Callable[[int], bool]) -> list[int]:
        """The positions of the runs to use: `simulator.runs` of them, and any other finished one.

        The list is extended if it has too few.
        """
        assert spec.simulator is not None
        count, usable = spec.simulator.runs, self.fitting(spec)
        points = as_points(spec, [self.settings[index] for index in usable])
        if len(usable) > count:
            spread = {usable[row] for row in least_crowded(points, points[:0], count)}
            return [index for index in usable if index in spread or finished(index)]
        if len(usable) < count:
            rng = np.random.default_rng([spec.seed, _RUNS_STREAM, len(self.settings)])
            more = (
                gap_runs(spec, points, count - len(usable), rng) if usable else first_design(spec)
            )
            usable += range(len(self.settings), len(self.settings) + len(more))
            self.extend(spec, more)
        return usable


def _space(spec: StudySpec) -> dict[str, Any]:
    inputs = {name: sorted(spec.levels.get(name, ends)) for name, ends in spec.inputs.items()}
    return inputs | {name: [p.family, *p.numbers] for name, p in spec.parameters.items()}
