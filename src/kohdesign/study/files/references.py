"""The tables and functions that a study names, wherever they are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import listing
from kohdesign.simulators.formulas import Formulas
from kohdesign.simulators.functions import ArrayFunction
from kohdesign.simulators.imports import python_files
from kohdesign.simulators.user_code import Function, Script
from kohdesign.simulators.vectorised import Probed
from kohdesign.study.files.file_search import find_files, plain_name
from kohdesign.study.files.layouts import TABLE_KEYS, layout_of
from kohdesign.study.files.simulator_files import simulator_files
from kohdesign.study.files.table_files import TableFiles
from kohdesign.study.files.third_party import DataUnavailable, find_data
from kohdesign.study.points.generated import runs_from_unit
from kohdesign.study.schema.simulator_rules import parse_formula
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.spec_parser import FUNCTION_KEYS
from kohdesign.study.schema.table_spec import as_mappings
from kohdesign.tables.table import Table, read_table, table_from

DATA_TABLE = "data"
_RANDOM_ROWS = 100


class References:
    """Opens what the study's keys refer to, and collects the files read and the notes made."""

    def __init__(
        self,
        spec: StudySpec,
        base: Path,
        objects: Mapping[str, Any],
        data_dirs: Sequence[Path | str] = (),
    ) -> None:
        self.spec, self.base, self.objects = spec, base, objects
        self.data_dirs = [*map(Path, data_dirs), base]
        self._table_folders = [base, *map(Path, data_dirs)]
        self.files: list[Path] = []
        self.notes: list[str] = []
        self._scripts: dict[Path, Script] = {}

    def table(self, key: str) -> Table:
        reference, layout = self.spec.at(key), layout_of(key, self.spec)
        if key in self.objects:
            table = table_from(self.objects[key], key, *layout)
        elif self._is_data(reference):
            table = table_from(self._data, f"the table `{DATA_TABLE}`", *layout)
        else:
            files = TableFiles(key, self._table_folders, self.spec.axis)
            table = files.read(as_mappings(reference), layout)
            self.files += files.paths
        self.notes += table.notes
        return table

    def runs_at(self, path: Path) -> Table:
        required, optional, types = layout_of("simulations", self.spec)
        table = read_table(path, required, optional, types=types)
        self.files.append(path)
        self.notes += table.notes
        return table

    @cached_property
    def simulator(self) -> ArrayFunction:
        """The simulator's function or formulas, of the inputs, the parameters and any axis."""
        spec, simulator = self.spec, self.spec.simulator
        assert simulator is not None
        names = [*spec.inputs, *spec.parameters, *spec.axis]
        if simulator.formula is None:
            function = self.array_function("simulator.function", names, simulator.options)
            return replace(
                function, vectorized=simulator.vectorized, exact=simulator.emulate is False
            )
        formulas = Formulas({name: parse_formula(spec, name) for name in spec.outputs})
        used = {name for each in formulas.by_output.values() for name in each.names}
        if unused := [name for name in spec.parameters if name not in used]:
            self.notes.append(
                f"simulator.formula: it does not use {listing(map(repr, unused))}, so nothing can "
                "be learnt about that."
            )
        label = Function("simulator.formula", formulas)
        return ArrayFunction(label, names, spec.outputs, simulator.options, spec.levels, ())

    def array_function(self, key: str, names: Sequence[str], options: Mapping[str, Any]) -> Probed:
        """The function at `key`, called in whichever way it needs."""
        function, curve = self._function(key), self.spec.curve
        wants_data = DATA_TABLE in function.signature.parameters and DATA_TABLE not in names
        if self.spec.data and wants_data:
            options = {DATA_TABLE: self._data.copy(), **options}
        integers = [name for name, kind in self.spec.input_kinds.items() if kind == "integer"]
        outputs, levels = self.spec.outputs, self.spec.levels
        probe, ends = self._probe(names), curve.range if curve else None
        return Probed(function, names, outputs, options, levels, integers, probe, ends)

    def _probe(self, names: Sequence[str]) -> Array:
        """Scattered settings, (rows, names)."""
        spec, rng = self.spec, np.random.default_rng(0)
        varying = len(spec.varying) + len(spec.parameters)
        settings = runs_from_unit(rng.random((_RANDOM_ROWS, varying)), spec)
        columns = dict(zip([*spec.inputs, *spec.parameters], settings.T, strict=True))
        if spec.curve:
            columns[spec.curve.along] = rng.uniform(*spec.curve.range, _RANDOM_ROWS)
        return np.array([columns[name] for name in names]).reshape(len(names), _RANDOM_ROWS).T

    def named_files(self) -> list[Path]:
        """The local tables and Python files, found without reading or running them."""
        files = []
        for key in TABLE_KEYS:
            reference = self.spec.at(key)
            is_alias = key == "targets" and self.spec.targets_are_candidates
            if key in self.objects or self._is_data(reference) or is_alias:
                continue
            for source in as_mappings(reference):
                for each in (source, *as_mappings(source.design)):
                    found = (find_files(name, self._table_folders) for name in each.files)
                    files += [file.path for some in found for file in some]
        for key in FUNCTION_KEYS:
            if self.spec.at(key) is not None and key not in self.objects:
                files += python_files(self._locate_function(key)[0])
        return files + simulator_files(self.spec, self.base)

    def _is_data(self, reference: object) -> bool:
        return self.spec.data is not None and reference == DATA_TABLE

    def _locate_function(self, key: str) -> tuple[Path, str]:
        reference = self.spec.at(key)
        file, _, name = (part.strip() for part in reference.rpartition(":"))
        if not file.endswith(".py") or not name.isidentifier():
            raise InputError(f'{key}: expected "file.py:function", but found {reference!r}')
        return self.base / plain_name(file), name

    def _function(self, key: str) -> Function:
        if key in self.objects:
            return Function(f"{key} {self.spec.at(key)}", self.objects[key])
        path, name = self._locate_function(key)
        if path not in self._scripts:
            self._scripts[path] = Script(path)
            self.files += python_files(path)
        return self._scripts[path].function(name)

    @cached_property
    def _data(self) -> Any:
        data = self.spec.data
        assert data is not None
        path = find_data(data, self.data_dirs)
        if path is None:
            origin = f"Download it from {data.url} and put" if data.url else "Put"
            places = " or ".join(str(folder / data.file) for folder in self.data_dirs)
            raise DataUnavailable(f"The data file {data.file} is missing. {origin} it at {places}")
        self.files.append(path)
        prepare = self._function("data.prepare")
        try:
            frame = prepare(path)
        except (Exception, SystemExit) as error:
            raise InputError(f"{prepare.failure(error)} (reading {path})") from error
        if not hasattr(frame, "columns"):
            raise InputError(f"{prepare.label} returned {type(frame).__name__}, not a DataFrame")
        return frame
