"""Predicting at the settings in a file, and writing the answer to another."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.files import is_locked
from kohdesign.study.curves import prediction_points
from kohdesign.study.frames import settings_in
from kohdesign.study.schema.spec import StudySpec
from kohdesign.tables.column_types import ColumnTypes
from kohdesign.tables.export import sidecar_path
from kohdesign.tables.table import read_table

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_settings(path: Path, spec: StudySpec) -> tuple[Array, tuple[str, ...]]:
    """The points in a table, and warnings about it. Without positions, a row is a whole curve."""
    if not spec.inputs and not spec.curve:
        return np.empty((1, 0)), (f"The study has no inputs, so {path} was not read.",)
    table = read_table(path, [*spec.inputs], spec.axis, types=ColumnTypes(spec.levels))
    if not len(table.rows):
        raise InputError(f"{table.label}: there are no rows below the header")
    if np.isnan(table.values(spec.axis)).all():
        return prediction_points(spec, settings_in(table, spec, [*spec.inputs])), table.notes
    return settings_in(table, spec, [*spec.inputs, *spec.axis]), table.notes


def check_output(out: Path, kept: Iterable[tuple[Path, str]]) -> None:
    """Refuse to write a table there if that would harm a `kept` file, each with what it is."""
    if os.path.isdir(out):  # noqa: PTH112  (never raises)
        raise InputError(f"{out} is a folder. Give the name of a file, such as predicted.csv.")
    for path, what in kept:
        for written in (out, sidecar_path(out)):
            if os.path.exists(written) and os.path.exists(path) and written.samefile(path):  # noqa: PTH110
                raise InputError(
                    f"{written} is {what}, and the predictions would overwrite it. Choose another "
                    "name for them."
                )
    if out.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{out}: the predictions are written as CSV, so end the name in .csv.")
    if is_locked(out):
        raise InputError(
            f"{out} cannot be replaced: it seems to be open in another program, such as Excel. "
            "Close it, or choose another name."
        )
