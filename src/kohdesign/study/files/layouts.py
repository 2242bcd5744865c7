"""The columns of each of a study's tables, and what their cells may hold."""

from functools import partial
from typing import NamedTuple

from kohdesign.base.names import case_twins
from kohdesign.study.schema.spec import StudySpec
from kohdesign.tables.column_types import ColumnTypes

TABLE_KEYS = ("simulations", "field", "candidates", "targets", "truth.table")
COST_COLUMN = "cost"
EXPERIMENT_COLUMN = "experiment"  # tells apart two curves at one setting


class Layout(NamedTuple):
    required: list[str]
    optional: list[str]
    types: ColumnTypes


def sd_column(output: str) -> str:
    return f"{output}_sd"


def layout_of(key: str, spec: StudySpec) -> Layout:
    """The columns of the table that the study file names under `key`."""
    inputs, values = [*spec.inputs], [*spec.axis, *spec.outputs]
    experiment = [EXPERIMENT_COLUMN] if spec.curve else []
    twins = case_twins([*inputs, *spec.parameters, *values, *map(sd_column, spec.outputs)])
    column_types = partial(ColumnTypes, spec.levels, twins=twins)
    if key == "simulations":
        types = column_types(experiment, spec.outputs)
        return Layout([*inputs, *spec.parameters, *values], experiment, types)
    if key == "field":
        batch = [spec.batch] if spec.batch else []
        optional = [*map(sd_column, spec.outputs), *(n for n in experiment if n not in batch)]
        types = column_types([*batch, *experiment], spec.outputs, censoring=True)
        return Layout([*inputs, *values, *batch], optional, types)
    if key == "truth.table":
        return Layout([*inputs, *values], [], column_types())
    if key == "candidates":
        chosen = [name for name in inputs if name not in spec.observed]
        return Layout(chosen, [COST_COLUMN, *spec.observed], column_types())
    return Layout(inputs, [], column_types())
