"""The table of runs of a study that has a `simulator`, be it a function or a program."""

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.simulators.runner import running
from kohdesign.study.capacity import check_size
from kohdesign.study.files.references import References
from kohdesign.study.files.simulator_files import RUNS, added_runs_file, simulator_files
from kohdesign.study.simulations.function_runs import function_table
from kohdesign.study.simulations.program_runs import program_table
from kohdesign.study.simulations.run_list import RunList, as_points, as_settings, first_design, fits
from kohdesign.study.simulations.run_table import locked, write_run_table
from kohdesign.tables.table import Table


def simulated_table(sources: References) -> Table:
    """The runs as a table. A program's are made first where they are due: see `running`."""
    spec = sources.spec
    assert spec.simulator is not None
    if spec.simulator.command is not None:
        return program_table(sources)
    # A function is quick, and may have been edited, so only the added settings are stored.
    added = RunList.read(added_runs_file(spec, sources.base))
    sources.files += simulator_files(spec, sources.base)
    points = as_points(spec, [added.settings[index] for index in added.fitting(spec)])
    return function_table(sources, np.vstack([first_design(spec), points]))


def simulate(sources: References) -> Table:
    """Make the missing runs, and list all in `runs/simulations.csv`."""
    _require_simulator(sources)
    table = simulated_table(sources)
    if sources.spec.simulator is not None and sources.spec.simulator.command is None:
        write_run_table(sources, table, {})
    return table


def add_runs(sources: References, points: Array, jobs: int = 1) -> Table:
    """Make further runs at `points`, (runs, inputs + parameters) with levels as their codes.

    Every later load of the study includes them, and makes those that an interruption left.
    Returns the table of all runs.
    """
    _require_simulator(sources)
    spec = sources.spec
    assert spec.simulator is not None
    if not np.isfinite(points).all() or not all(fits(spec, s) for s in as_settings(spec, points)):
        raise InputError("A run to be added lies outside the inputs' ranges or the priors.")
    with locked(sources.base / RUNS):
        added = RunList.read(added_runs_file(spec, sources.base))
        added.extend(spec, points)
        check_size(runs=spec.simulator.runs + len(added.fitting(spec)))
        added.save()
    with running(jobs=jobs):
        return simulate(sources)


def _require_simulator(sources: References) -> None:
    if sources.spec.simulator is None:
        raise InputError(
            "The study's runs are a table (`simulations`). To make runs, it needs a `simulator` "
            "with a `command`, a `function` or a `formula` instead."
        )
