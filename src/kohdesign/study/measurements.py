"""What the rows of the field table mean."""

import numpy as np

from kohdesign.arrays import Array
from kohdesign.names import rows_phrase
from kohdesign.study.constraints import sd_column
from kohdesign.study.listed_points import equal_rows, note_outside
from kohdesign.study.spec import StudySpec
from kohdesign.study.study import Measurements, Runs
from kohdesign.tables.table import Table


def field_from(table: Table, spec: StudySpec, notes: list[str]) -> tuple[Measurements, Array]:
    """The measurements, and the settings of the pending experiments."""
    sd_names = [sd_column(name) for name in spec.outputs]
    inputs = table.complete([*spec.inputs])
    outputs, sd = table.values(spec.outputs), table.values(sd_names)
    table.reject(np.isinf(outputs), spec.outputs, "the value is infinite")
    table.reject(np.isinf(sd), sd_names, "the value is infinite")
    table.reject(sd < 0, sd_names, "a standard deviation cannot be negative")
    sd[np.isnan(outputs)] = np.nan
    pending = np.isnan(outputs).all(axis=1)
    if count := pending.sum():
        notes.append(
            f"{table.place(pending)}: {count} pending experiment{'s' if count > 1 else ''}, "
            "with no outputs yet, counted as already selected."
        )
    note_outside(table, spec.inputs, "the declared range", notes)
    for column, name in enumerate(spec.outputs):
        exact = np.flatnonzero(sd[:, column] == 0)
        for group in equal_rows(inputs[exact]):
            if np.ptp(outputs[exact[group], column]) > 0:
                notes.append(
                    f"{table.label}, {rows_phrase(table.rows[exact[group]])}: {name!r} differs at "
                    "one setting, although each value is marked as exact (sd 0)."
                )
    return Measurements(inputs[~pending], outputs[~pending], sd[~pending]), inputs[pending]


def note_beyond_runs(field: Table, spec: StudySpec, runs: Runs, notes: list[str]) -> None:
    measured = field.select(~np.isnan(field.values(spec.outputs)).all(axis=1))
    ends = zip(runs.inputs.min(axis=0), runs.inputs.max(axis=0), strict=True)
    covered = dict(zip(spec.inputs, ends, strict=True))
    note_outside(measured, covered, "the range of the simulator runs", notes)
