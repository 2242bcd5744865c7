"""The runs of a simulator that is a Python function or a formula."""

from contextlib import suppress

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.simulators.functions import ArrayFunction
from kohdesign.simulators.workers import own_workers
from kohdesign.study.curve_scale import has_log_axis, may_choose_log_axis
from kohdesign.study.curves import along, even_positions
from kohdesign.study.files.layouts import EXPERIMENT_COLUMN
from kohdesign.study.files.references import References
from kohdesign.study.schema.spec import CurveSpec, InitialDesignSpec
from kohdesign.tables.table import Table

_FEWEST_POSITIONS = 100


def simulator_function(sources: References) -> ArrayFunction:
    """The simulator as a map from (rows, inputs + parameters + axis) to (rows, outputs)."""
    return sources.simulator


def _with_scale(curve: CurveSpec, sources: References) -> CurveSpec:
    """The curve with `scale: auto` decided, by the range and any measured positions."""
    spec, measured = sources.spec, np.empty(0)
    # Measurements that are taken from a truth lie evenly on the stated scale.
    if not may_choose_log_axis(spec) or isinstance(spec.field, InitialDesignSpec):
        return curve
    if spec.field is not None:
        with suppress(InputError):  # `simulate` does not need the measurements
            measured = sources.table("field").columns[curve.along]
    return curve.but(scale="log" if has_log_axis(spec, measured) else "linear")


def function_table(sources: References, design: Array) -> Table:
    """Run the function at `design`, (runs, inputs + parameters). With a curve the table is long."""
    spec = sources.spec
    assert spec.simulator is not None
    names, numbers = [*spec.inputs, *spec.parameters, *spec.axis], np.arange(1, len(design) + 1)
    simulate = simulator_function(sources)
    labels = {}
    if spec.curve:
        positions = even_positions(_with_scale(spec.curve, sources), _FEWEST_POSITIONS)
        design, numbers = along(design, positions), np.repeat(numbers, len(positions))
        labels[EXPERIMENT_COLUMN] = numbers.astype(str).astype(object)
    with own_workers():
        values = np.hstack([design, simulate(design)]).T
    columns = dict(zip([*names, *spec.outputs], values, strict=True))
    return Table(simulate.function.label, numbers, columns, labels=labels)
