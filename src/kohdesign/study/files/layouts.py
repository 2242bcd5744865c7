"""The columns of each of a study's tables, and what their cells may hold."""

from typing import NamedTuple

from kohdesign.study.schema.spec import StudySpec
from kohdesign.tables.forms import Forms

TABLE_KEYS = ("simulations", "field", "candidates", "targets", "truth.table")
COST_COLUMN = "cost"
EXPERIMENT_COLUMN = "experiment"  # tells apart two curves at one setting


class Layout(NamedTuple):
    required: list[str]
    optional: list[str]
    forms: Forms


def sd_column(output: str) -> str:
    return f"{output}_sd"


def layout_of(key: str, spec: StudySpec) -> Layout:
    """`key` is the table's, in the study file."""
    inputs, readings = [*spec.inputs], [*spec.axis, *spec.outputs]
    experiment = [EXPERIMENT_COLUMN] if spec.curve else []
    if key == "simulations":
        forms = Forms(spec.levels, experiment, spec.outputs)
        return Layout([*inputs, *spec.parameters, *readings], experiment, forms)
    if key == "field":
        batch = [spec.batch] if spec.batch else []
        optional = [*map(sd_column, spec.outputs), *(n for n in experiment if n not in batch)]
        forms = Forms(spec.levels, [*batch, *experiment], spec.outputs, limits=True)
        return Layout([*inputs, *readings, *batch], optional, forms)
    if key == "truth.table":
        return Layout([*inputs, *readings], [], Forms(spec.levels))
    return Layout(inputs, [COST_COLUMN] if key == "candidates" else [], Forms(spec.levels))
