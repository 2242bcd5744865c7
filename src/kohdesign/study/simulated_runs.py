"""The table of runs of a study that has a `simulator`."""

import numpy as np

from kohdesign.study.points import run_design
from kohdesign.study.references import References
from kohdesign.tables.table import Table

_RUNS_STREAM = 101


def simulated_table(sources: References) -> Table:
    spec = sources.spec
    assert spec.simulator is not None
    names = [*spec.inputs, *spec.parameters]
    simulate = sources.array_function("simulator.function", names, spec.simulator.options)
    design = run_design(spec, np.random.default_rng([spec.seed, _RUNS_STREAM]))
    values = np.hstack([design, simulate(design)]).T
    columns = dict(zip([*names, *spec.outputs], values, strict=True))
    return Table(simulate.function.label, np.arange(1, len(design) + 1), columns)
