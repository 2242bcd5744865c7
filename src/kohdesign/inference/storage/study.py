"""A `Study` and its `ModelChoices` as one NetCDF group: a saved fit needs no other file."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kohdesign.inference.netcdf import json_group, stored_json
from kohdesign.model.choices import ModelChoices
from kohdesign.study.curves import as_objects, long_form
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Curve, Measurements, Runs, Study

_SETTINGS = ("pending", "candidates", "targets", "cost", "failed", "pending_runs")
_TABLES = {"runs": Runs, "field": Measurements}


def study_group(study: Study, choices: ModelChoices) -> xr.Dataset:
    """Store the choices and the study, but for its functions (its truth, and `simulate`)."""
    arrays = {name: getattr(study, name) for name in _SETTINGS}
    words: dict[str, Any] = {"notes": study.notes, "sources": [*map(str, study.sources)]}
    words["surrogate_choice"] = study.surrogate_choice
    words["base"] = study.base and str(study.base)
    for table in _TABLES:
        rows = getattr(study, table)
        for name, values in ((each.name, getattr(rows, each.name)) for each in fields(rows)):
            if name == "curves" and values is not None:
                arrays |= {f"{table}_point_{k}": v for k, v in long_form(rows)._asdict().items()}
            elif values is not None and values.dtype == object:
                words[f"{table}_{name}"] = values.astype(str).tolist()
            else:
                arrays[f"{table}_{name}"] = values
    # NetCDF has no dimension of length zero, so the arrays are flat, with their shapes beside them.
    given = {name: values for name, values in arrays.items() if values is not None}
    words["shapes"] = {name: values.shape for name, values in given.items()}
    words["spec"] = study.spec.model_dump(mode="json", exclude_none=True)
    words["given"] = study.spec.given
    words["choices"] = choices.model_dump(mode="json", exclude_none=True)
    variables = {name: (f"{name}_cell", each.ravel()) for name, each in given.items() if each.size}
    return json_group(words).assign(variables)


def stored_study(group: xr.Dataset) -> tuple[Study, ModelChoices]:
    """The study and the choices that `study_group` stored."""
    words = stored_json(group)
    arrays: dict[str, Any] = {
        name: group[name].values.reshape(shape) if name in group else np.empty(shape)
        for name, shape in words["shapes"].items()
    }
    tables: dict[str, Any] = {}
    for table, kind in _TABLES.items():
        columns: dict[str, Any] = {}
        for each in fields(kind):
            name = f"{table}_{each.name}"
            columns[each.name] = (
                np.array(words[name], object) if name in words else arrays.get(name)
            )
        if f"{table}_point_row" in arrays:
            columns["curves"] = _curves(arrays, table)
        tables[table] = kind(**columns)
    study = Study(
        spec=StudySpec.model_validate(words["spec"]).but(given=words["given"]),
        notes=tuple(words["notes"]),
        sources=tuple(map(Path, words["sources"])),
        base=Path(words["base"]) if words.get("base") else None,
        surrogate_choice=words.get("surrogate_choice"),
        **tables,
        **{name: arrays[name] for name in _SETTINGS if name in arrays},
    )
    return study, ModelChoices.model_validate(words["choices"])


def _curves(arrays: dict[str, Any], table: str) -> np.ndarray:
    row, *columns = (arrays[f"{table}_point_{k}"] for k in ("row", "position", "values", "sd"))
    parts = (np.split(column, np.flatnonzero(np.diff(row)) + 1) for column in columns)
    curves = [
        Curve(positions, values, None if np.isnan(sd).all() else sd)
        for positions, values, sd in zip(*parts, strict=True)
    ]
    return as_objects(curves if len(row) else [])
