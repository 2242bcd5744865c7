"""The table of runs of a study that has a `simulator`."""

import numpy as np

from kohdesign.study.function_runs import function_table
from kohdesign.study.points import run_design
from kohdesign.study.references import References
from kohdesign.tables.table import Table

_RUNS_STREAM = 101


def simulated_table(sources: References) -> Table:
    spec = sources.spec
    return function_table(
        sources, run_design(spec, np.random.default_rng([spec.seed, _RUNS_STREAM]))
    )
