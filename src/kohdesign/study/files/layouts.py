"""The columns of each of a study's tables, and what their cells may hold."""

from typing import NamedTuple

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
    if key == "simulations":
        types = ColumnTypes(spec.levels, experiment, spec.outputs)
        return Layout([*inputs, *spec.parameters, *values], experiment, types)
    if key == "field":
        batch = [spec.batch] if spec.batch else []
        optional = [*map(sd_column, spec.outputs), *(n for n in experiment if n not in batch)]
        types = ColumnTypes(spec.levels, [*batch, *experiment], spec.outputs, censoring=True)
        return Layout([*inputs, *values, *batch], optional, types)
    if key == "truth.table":
        return Layout([*inputs, *values], [], ColumnTypes(spec.levels))
    return Layout(inputs, [COST_COLUMN] if key == "candidates" else [], ColumnTypes(spec.levels))
