"""The runs of a study's program as jobs, each of which leaves a marker among the results.

Snakemake deletes outputs at will, so a run's own folder is never one. The run's record says what
is finished; a marker says only that the pipeline made it, and with which result. A run that is due
again gets a marker of a new name, so that nothing has to be deleted to plan its job.
"""

from collections import defaultdict
from pathlib import Path

from kohdesign.advice.simulating import references
from kohdesign.simulators.due_runs import change_notice, due_runs, refuse_mixing
from kohdesign.simulators.program import short_hash
from kohdesign.simulators.record import Record
from kohdesign.study.simulations.program_runs import planned_runs


def marker_text(record: Record) -> str:
    return short_hash([record.setting, record.rows, bool(record.failure)])


def run_name(marker: Path) -> str:
    """The name of the folder of the run that a marker stands for."""
    return marker.stem.partition("_")[0]


def retry_suffix(failure: Record) -> str:
    """The end of the name of a marker whose job is to replace this very attempt."""
    return f"_{short_hash(failure.seconds)}"


class RunMarkers:
    """The runs as they stand. Looking starts no program, and writes nothing.

    They are laid out by the study's own seed, so that every seed of the pipeline shares them.
    """

    def __init__(self, study_file: Path, folder: str) -> None:
        runs = planned_runs(references(study_file))
        records = [run.record() for run in runs]
        if due := set(due_runs(runs, records)):
            refuse_mixing(runs[0].program, records)
        markers = defaultdict(list)
        for marker in sorted(Path(folder).glob("*.done"), key=lambda path: path.stat().st_mtime):
            markers[run_name(marker)].append(marker)
        self.wanted: list[str] = []  # the markers that later jobs wait for
        # Runs that were made without the pipeline need no job, and count by their results.
        self.made_elsewhere: list[str] = []
        for index, (run, record) in enumerate(zip(runs, records, strict=True)):
            name = run.folder.name
            earlier = markers[name]
            if record is None:
                suffix = f"_{short_hash([each.name for each in earlier])}" if earlier else ""
                self.wanted.append(f"{folder}/{name}{suffix}.done")
            elif index in due:
                self.wanted.append(f"{folder}/{name}{retry_suffix(record)}.done")
            elif earlier and earlier[-1].read_text("utf-8") == marker_text(record):
                self.wanted.append(f"{folder}/{earlier[-1].name}")
            else:
                self.made_elsewhere.append(marker_text(record))


def failure_notice(study_file: Path) -> str | None:
    """A warning about the runs that are left out, or that an earlier solver made, if any."""
    runs = planned_runs(references(study_file))
    ended = [(run, record) for run in runs if (record := run.record())]
    notices = [change_notice(runs[0].program, (record for _, record in ended))]
    if failed := [(run, record) for run, record in ended if record.failure]:
        run, record = failed[0]
        notices.append(
            f"{len(failed):,} of {len(runs):,} simulator runs failed, and are left out. "
            f"The first is {run.describe_failure(record)}"
        )
    return " ".join(filter(None, notices)) or None
