"""What `check` and `simulate` do about a study's simulator, and what they say of it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from kohdesign.advice.request import prepare, prepare_runs
from kohdesign.advice.summary import counted, summary
from kohdesign.base.arrays import Array
from kohdesign.base.names import listing
from kohdesign.simulators.runner import running
from kohdesign.study.curve_loops import about_loops
from kohdesign.study.files.references import References
from kohdesign.study.files.simulator_files import RUNS
from kohdesign.study.load import read_spec
from kohdesign.study.simulations.program_runs import RunsMissingError
from kohdesign.study.simulations.run_table import RUN_TABLE
from kohdesign.tables.table import Table


def references(path: Path, data_dirs: Sequence[Path] = ()) -> References:
    """Open a study file only as far as its simulator needs: no measurements are read."""
    return References(read_spec(path), path.parent, {}, data_dirs)


def check_study(path: Path, data_dirs: Sequence[Path]) -> tuple[Sequence[str], dict[str, str]]:
    """The warnings and a summary, for at most one run of a program."""
    try:
        with running(one_run=True):
            study = prepare(path, data_dirs=data_dirs)
    except RunsMissingError as missing:
        spec = missing.sources.spec
        names = ("inputs", "parameters", "outputs")
        lines = {key: listing(getattr(spec, key), most=50) or "none" for key in names}
        lines["files"] = listing(dict.fromkeys(file.name for file in missing.sources.files))
        return missing.sources.notes, lines | {"simulator runs": str(missing)}
    if len(study.candidates):
        prepare(study, 1, repeats=True)  # what `suggest` would refuse
    return [*(loop.text for loop in about_loops(study)), *study.notes], summary(study)


def chosen_runs(
    path: Path, count: int, data_dirs: Sequence[Path], progress: Callable[[str], None]
) -> Array:
    """Where to run the simulator next, in the light of the measurements."""
    study = prepare(path, data_dirs=data_dirs)
    study = prepare_runs(study, count)

    from kohdesign.design.runs import choose_runs
    from kohdesign.inference.fit import fit_study

    fit, _ = fit_study(study, cached=True, progress=progress)
    progress(f"Choosing {counted(count, 'simulator run')}")
    return choose_runs(fit, count)


def describe_runs(sources: References, table: Table) -> str:
    spec = sources.spec
    points = table.values([*spec.inputs, *spec.parameters])
    usable = np.isfinite(table.values(spec.outputs)).all(axis=1)
    count = len(np.unique(points[usable], axis=0)) if spec.curve else int(usable.sum())
    return f"{counted(count, 'run')} gave a result: {sources.base / RUNS / RUN_TABLE}"
