"""The runs of a simulator that is a Python function."""

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.simulators.functions import ArrayFunction
from kohdesign.study.curves import along, even_positions
from kohdesign.study.files.layouts import EXPERIMENT_COLUMN
from kohdesign.study.files.references import References
from kohdesign.tables.table import Table

_FEWEST_POSITIONS = 100


def simulator_function(sources: References) -> ArrayFunction:
    spec = sources.spec
    assert spec.simulator is not None
    names = [*spec.inputs, *spec.parameters, *spec.axis]
    options, emulated = spec.simulator.options, spec.simulator.emulate
    return sources.array_function("simulator.function", names, options, by_rows_too=not emulated)


def function_table(sources: References, design: Array) -> Table:
    """Run the function at `design`, (runs, inputs + parameters). With a curve the table is long."""
    spec = sources.spec
    assert spec.simulator is not None
    names, numbers = [*spec.inputs, *spec.parameters, *spec.axis], np.arange(1, len(design) + 1)
    simulate = simulator_function(sources)
    labels = {}
    if spec.curve:
        positions = even_positions(spec.curve, _FEWEST_POSITIONS)
        design, numbers = along(design, positions), np.repeat(numbers, len(positions))
        labels[EXPERIMENT_COLUMN] = numbers.astype(str).astype(object)
    values = np.hstack([design, simulate(design)]).T
    columns = dict(zip([*names, *spec.outputs], values, strict=True))
    return Table(simulate.function.label, numbers, columns, labels=labels)
