"""The runs of a simulator that is a Python function."""

import numpy as np

from kohdesign.arrays import Array
from kohdesign.study.references import References
from kohdesign.tables.table import Table


def function_table(sources: References, design: Array) -> Table:
    """Run the function at `design`, (runs, inputs + parameters). With a curve the table is long."""
    spec = sources.spec
    assert spec.simulator is not None
    names = [*spec.inputs, *spec.parameters]
    simulate = sources.array_function("simulator.function", names, spec.simulator.options)
    values = np.hstack([design, simulate(design)]).T
    columns = dict(zip([*names, *spec.outputs], values, strict=True))
    return Table(simulate.function.label, np.arange(1, len(design) + 1), columns)
