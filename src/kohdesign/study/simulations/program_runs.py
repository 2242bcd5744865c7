"""The runs of a simulator that is a program, kept under `runs/` beside the study file."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from kohdesign.base.errors import InputError, KohDesignError
from kohdesign.base.names import listing
from kohdesign.simulators.due_runs import FIRST_FEW, change_notice, refuse_mixing
from kohdesign.simulators.processes import Processes
from kohdesign.simulators.record import RECORD, Record
from kohdesign.simulators.results import ResultForm
from kohdesign.simulators.run_folder import Run
from kohdesign.simulators.runner import complete
from kohdesign.study.files.references import References
from kohdesign.study.files.simulator_files import RUNS, added_runs_file, program_of, simulator_files
from kohdesign.study.simulations.run_list import RunList, as_points
from kohdesign.study.simulations.run_table import RUN_TABLE, locked, write_run_table
from kohdesign.tables.table import Table

_FAILURES_SHOWN = 5


class RunsMissingError(KohDesignError):
    """One run was all that was allowed. Everything else in the study has been read."""

    def __init__(self, sources: References, made: int, planned: int) -> None:
        super().__init__(f"{made:,} of {planned:,} made; `kohdesign simulate` makes the rest")
        self.sources = sources


def planned_runs(sources: References, *, save: bool = False) -> list[Run]:
    """Every run that the study needs, made or not. Nothing is run, nor written unless `save`."""
    spec, folder = sources.spec, sources.base / RUNS
    program = program_of(spec, sources.base)
    assert spec.simulator is not None
    varying = spec.varying
    sources.notes += program.check_names([*varying, *spec.parameters])
    result = spec.simulator.result_spec
    form = ResultForm(result.files, spec.outputs, spec.axis, result.columns, result.multiply)

    def run(listed: RunList, index: int) -> Run:
        name = f"{listed.path.stem}-{index + 1:04d}"
        return Run(folder / name, listed.settings[index], program, form)

    def lay_out() -> tuple[RunList, list[int]]:
        listed = RunList.read(folder / f"{program.version}.json")
        return listed, listed.choose(
            spec, lambda index: (run(listed, index).folder / RECORD).exists()
        )

    listed, chosen = lay_out()
    if listed.changed and save:
        with locked(folder):  # another process may have been quicker
            listed, chosen = lay_out()
            listed.save()
    sources.notes += _unused_notes(sources, listed)
    added = RunList.read(added_runs_file(spec, sources.base))
    return [run(listed, i) for i in chosen] + [run(added, i) for i in added.fitting(spec)]


def make_run(
    sources: References, name: str, replaces: Callable[[Record], bool] = lambda record: False
) -> Record:
    """Make the planned run whose folder is called `name`, unless it has ended.

    It is made again if it was interrupted, or if `replaces` is true of its failure. A failure is
    recorded, and raised only if it is an interruption, or once the first few have all failed.
    Several processes may call this at once.
    """
    runs = planned_runs(sources, save=True)
    run = next(run for run in runs if run.folder.name == name)
    record = run.record()
    if record is None or (not record.succeeded and (record.interrupted or replaces(record))):
        refuse_mixing(run.program, (Record.read(each.folder) for each in runs))
        processes = Processes()
        try:
            record = run.make(processes, record)
        finally:
            processes.stop()
    if record.interrupted:
        raise KohDesignError(f"A run was interrupted. {run.describe_failure(record)}")
    if record.failure:
        ended = [each for other in runs if (each := other.record())]
        if len(ended) >= min(FIRST_FEW, len(runs)) and all(each.failure for each in ended):
            raise InputError(
                f"The first {len(ended)} runs all failed. {run.describe_failure(record)}"
            )
    return record


def program_table(sources: References) -> Table:
    """The runs that gave a result, after making those that are missing."""
    spec, runs = sources.spec, planned_runs(sources, save=True)
    sources.files += simulator_files(spec, sources.base)
    finished = [(run, record) for run, record in zip(runs, complete(runs), strict=True) if record]
    sources.notes += _run_notes(finished)
    names = [*spec.inputs, *spec.parameters, *runs[0].form.names]
    width = len(runs[0].form.names)
    results = [np.array(record.rows or [[np.nan] * width]) for _, record in finished]
    owners = np.repeat(np.arange(len(finished)), [len(rows) for rows in results])
    points = as_points(spec, [run.setting for run, _ in finished])
    values = np.hstack([points[owners], np.vstack(results)])
    path = sources.base / RUNS / RUN_TABLE
    table = Table(str(path), np.arange(len(values)) + 2, dict(zip(names, values.T, strict=True)))
    failed = np.array([bool(record.failure) for _, record in finished])[owners]
    folders = np.array([run.folder.name for run, _ in finished])[owners]
    more = {"run_folder": folders, "run_status": np.where(failed, "failed", "done")}
    write_run_table(sources, table, more)
    if len(finished) < len(runs):
        raise RunsMissingError(sources, len(finished), len(runs))
    return table.select(~failed)


def _unused_notes(sources: References, listed: RunList) -> Iterator[str]:
    folder, version = listed.path.parent, listed.path.stem
    others = [path.parent.name for path in folder.glob(f"*/{RECORD}")]
    if others := [name.partition("-")[0] for name in others if not name.startswith(version)]:
        yield (
            f"{folder}: {len(others):,} runs ({listing(f'{v}-*' for v in sorted(set(others)))}) "
            "were made before the command, a template or a name changed. They are kept, but not "
            "used."
        )
    if outside := len(listed.settings) - len(listed.fitting(sources.spec)):
        yield f"{folder}: {outside:,} runs lie outside today's ranges or priors, and are not used."
    if not listed.is_for(sources.spec):
        yield (
            f"{folder}: the runs were laid out for other ranges or priors, and may not cover "
            "today's. Raise `simulator.runs` to fill the gaps."
        )


def _run_notes(finished: Sequence[tuple[Run, Record]]) -> Iterator[str]:
    yield from next((record.notes for _, record in finished if record.notes), ())
    failures = [(run, record) for run, record in finished if record.failure]
    for run, record in failures[:_FAILURES_SHOWN]:
        yield f"A run failed, and is left out. {run.describe_failure(record)}"
    if len(failures) > _FAILURES_SHOWN:
        rest = listing(run.folder.name for run, _ in failures[_FAILURES_SHOWN:])
        yield f"{len(failures):,} of {len(finished):,} runs failed. The others are {rest}."
    if notice := change_notice(finished[0][0].program, (record for _, record in finished)):
        yield f"{notice} Until then they are used as they are."
