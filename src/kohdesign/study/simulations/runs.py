"""From a table of simulator runs to checked `Runs`, and back."""

import math
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import listing
from kohdesign.study.checks import check_kinds, check_scales
from kohdesign.study.files.layouts import EXPERIMENT_COLUMN
from kohdesign.study.frames import settings_frame
from kohdesign.study.kinds import phrase
from kohdesign.study.schema.spec import Prior, StudySpec
from kohdesign.study.simulations.run_curves import run_curves
from kohdesign.study.study import Runs, Study
from kohdesign.tables.column_types import FAILED
from kohdesign.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd


def runs_from(table: Table, spec: StudySpec, notes: list[str]) -> tuple[Runs, Array]:
    """The runs that succeeded, and the settings of those that are pending or failed."""
    names = [*spec.inputs, *spec.parameters]
    curves = loops = None
    if spec.curve:
        table, curves, loops = run_curves(table, spec, notes)
    failed = ~np.isfinite(table.values(spec.outputs)).all(axis=1)
    if failed.any():
        first = phrase(spec, table.values(names)[failed][0], names)
        empty = np.isnan(table.values(spec.outputs)) & (table.flag_values(spec.outputs) != FAILED)
        pending = " or pending" * bool(spec.simulator is None and empty.all(axis=1).any())
        notes.append(
            f"{table.place(failed)}: left out as failed{pending}, with an output that is empty or "
            f"not finite ({'the first ' if failed.sum() > 1 else ''}at {first})."
        )
    kept = table.select(~failed)
    if len(kept.rows) < 2:
        raise InputError(
            f"{table.label}: at least 2 simulator runs are needed, but {len(kept.rows)} of its "
            f"{len(table.rows)} {'curves' if spec.curve else 'rows'} have a finite value for "
            f"{listing(spec.outputs)}"
        )
    inputs, parameters = kept.complete([*spec.inputs]), kept.complete([*spec.parameters])
    check_kinds(kept, spec)
    if curves is None:
        check_scales(kept, spec, notes)
    for (name, prior), values in zip(spec.parameters.items(), parameters.T, strict=True):
        low, high = values.min(), values.max()
        if low == high:
            notes.append(f"{table.label}: {name!r} never varies, so its effect cannot be learnt.")
        elif (covered := _mass_below(prior, high) - _mass_below(prior, low)) < 0.5:
            notes.append(
                f"{table.label}: {name!r} runs from {low:g} to {high:g}, which is {covered:.0%} "
                "of its prior; elsewhere the simulator is extrapolated."
            )
    runs = Runs(
        inputs,
        parameters,
        kept.values(spec.outputs),
        files=kept.row_files,
        numbers=kept.rows,
        curves=None if curves is None else curves[~failed],
        loops=None if loops is None else loops[~failed],
    )
    return runs, table.values(names)[failed & np.isfinite(table.values(names)).all(axis=1)]


def _mass_below(prior: Prior, value: float) -> float:
    first, second = prior.numbers
    if prior.family.startswith("log"):
        if value <= 0:
            return 0.0
        value = math.log(value)
    if prior.family == "loguniform":
        first, second = math.log(first), math.log(second)
    if prior.family.endswith("normal"):
        return NormalDist(first, second).cdf(value)
    return min(max((value - first) / (second - first), 0.0), 1.0)


def runs_frame(study: Study) -> "pd.DataFrame":
    """The simulator runs, with the columns of a `simulations` table."""
    spec, runs = study.spec, study.runs
    settings, names = np.hstack([runs.inputs, runs.parameters]), [*spec.inputs, *spec.parameters]
    if runs.curves is None:
        return settings_frame(spec, np.hstack([settings, runs.outputs]), [*names, *spec.outputs])
    run = np.repeat(np.arange(len(settings)), [len(curve.positions) for curve in runs.curves])
    points = np.vstack([np.column_stack([curve.positions, curve.values]) for curve in runs.curves])
    columns = [*names, *spec.axis, *spec.outputs]
    frame = settings_frame(spec, np.hstack([settings[run], points]), columns)
    if len(np.unique(settings, axis=0)) < len(settings):
        frame[EXPERIMENT_COLUMN] = run + 1
    return frame
