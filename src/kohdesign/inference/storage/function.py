"""A directly called simulator in a saved fit: its code is not stored, only what identifies it."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.simulators.imports import python_files
from kohdesign.study.curves import long_form
from kohdesign.study.files.file_search import plain_name
from kohdesign.study.files.references import References
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.simulations.direct_calls import forgiving
from kohdesign.study.simulations.function_runs import simulator_function
from kohdesign.study.study import Study

_KEY = "simulator.function"
_PROBES, _TOLERANCE = 24, 1e-7
_REFIT = "Put it back as it was, or fit the study again with `kohdesign calibrate`."


@dataclass(frozen=True)
class FunctionRecord:
    """Checksums of a function's files, and a few of its values.

    The values show what the files cannot: a changed table or library that the function uses.
    """

    files: dict[str, str]  # by their paths from the study's folder
    points: list[list[float]]
    values: list[list[float]]

    @classmethod
    def of(cls, study: Study) -> "FunctionRecord":
        assert study.simulate is not None
        if isinstance(study.simulate, _Reopened):
            return study.simulate.record
        runs, table = study.runs, long_form(study.runs)
        lines = np.unique(np.linspace(0, len(table.row) - 1, _PROBES).astype(int))
        rows, positions = table.row[lines], [table.position[lines]] * len(study.spec.axis)
        points = np.column_stack([runs.inputs[rows], runs.parameters[rows], *positions])
        files = checksums(study.spec, study.base or Path())
        return cls(files, points.tolist(), study.simulate(points).tolist())


@dataclass(frozen=True)
class _Reopened:
    """A saved fit's function, which the first call imports and compares with its record."""

    record: FunctionRecord
    make: Callable[[], Callable[[Array], Array]]

    def __call__(self, points: Array) -> Array:
        return self._function(points)

    @cached_property
    def _function(self) -> Callable[[Array], Array]:
        function, stored = self.make(), np.array(self.record.values)
        scale = np.abs(np.where(np.isfinite(stored), stored, 0)).max(0)
        found = function(np.array(self.record.points))
        if not np.isclose(found, stored, 0, _TOLERANCE * scale, equal_nan=True).all():
            raise InputError(
                "The simulator's function gives other values than when this fit was made: it, or "
                f"a file or library that it uses, has changed. {_REFIT}"
            )
        return function


def restored_function(
    study: Study,
    record: FunctionRecord,
    folder: Path,
    saved_in: str,
    function: Callable[..., Any] | None,
    given: Study | Path | None,
) -> Study:
    """The stored study with its simulator: `function`, that of `given`, or else from its file.

    The fit is in `folder`, and was `saved_in` that or another. No code is run here.
    """
    if isinstance(given, Study) and given.simulate is not None and function is None:
        simulate = given.simulate
        return replace(study, simulate=_Reopened(record, lambda: simulate))
    named = given.base if isinstance(given, Study) else given and given.parent.resolve()
    spec, base = study.spec, named or study.base or Path()
    if function is None:
        if _is_object(spec.at(_KEY)):
            raise InputError(
                f"The fit in {folder} calls a Python function that was given as an object, which "
                "cannot be stored. Pass it again, as in `kohdesign.load_fit(folder, "
                'function=simulate)`. Or name it by its file, as in "model.py:simulate", and refit.'
            )
        _check_files(spec, base, record)
    inside = [name for name in checksums(spec, base) if folder in (base / name).resolve().parents]
    if inside and named is None and saved_in != str(folder):
        raise InputError(
            f"{base / inside[0]} lies in the folder of the fit, and code that comes with such a "
            "folder is not run unasked. If you trust it, name its study with `--study`, or in "
            "Python with `study=`."
        )
    objects = {} if function is None else {_KEY: function}
    sources = References(spec, base, objects, [path.parent for path in study.sources])

    def make() -> Callable[[Array], Array]:
        made = simulator_function(sources)
        return forgiving(made, spec) if study.surrogate_choice else made

    return replace(study, base=base, simulate=_Reopened(record, make))


def _is_object(reference: str | None) -> bool:
    return reference is not None and reference.startswith("<")


def checksums(spec: StudySpec, base: Path) -> dict[str, str]:
    """A checksum for each local file that the function imports, itself included, by its path."""
    found = {}
    for reference in (spec.at(_KEY), spec.at(_KEY) and spec.at("data.prepare")):
        if reference is None or _is_object(reference):
            continue
        for file in python_files(base / plain_name(reference.rpartition(":")[0].strip())):
            if file.is_file():
                # Line ends change when a project goes to another system.
                text = file.read_bytes().replace(b"\r\n", b"\n")
                found[Path(os.path.relpath(file, base)).as_posix()] = hashlib.sha256(
                    text
                ).hexdigest()
    return found


def check_emulated(study: Study, files: dict[str, str]) -> None:
    """Refuse a fit whose emulator imitates a function that was edited since. It may be gone."""
    base = study.base or Path()
    for name, checksum in checksums(study.spec, base).items():
        if files.get(name, checksum) != checksum:
            raise InputError(
                f"This fit rests on runs of the simulator {study.spec.at(_KEY)}, and {base / name} "
                f"has changed since the fit was made. {_REFIT}"
            )


def _check_files(spec: StudySpec, base: Path, record: FunctionRecord) -> None:
    found = checksums(spec, base)
    for name in (*record.files, *found):
        if found.get(name) == record.files.get(name):
            continue
        start = f"This fit calls the simulator {spec.at(_KEY)}, and {base / name}"
        if name not in found:
            raise InputError(
                f"{start} is gone. If the study has moved, name it with `--study`, or in Python "
                "with `study=`."
            )
        raise InputError(f"{start} has changed since the fit was made. {_REFIT}")
