"""The runs of a study's program as jobs, each of which leaves a marker among the results.

Snakemake deletes outputs at will, so a run's own folder is never one. The run's record says what
is finished; a marker says only that the pipeline made it, and with which result.
"""

from pathlib import Path

from kohdesign.advice.simulating import references
from kohdesign.simulators.program import short_hash
from kohdesign.simulators.run_folder import RECORD, Record, Run
from kohdesign.simulators.runner import may_be_mended
from kohdesign.study.simulations.program_runs import planned_runs


def marker_text(record: Record) -> str:
    return short_hash([record.setting, record.rows, bool(record.failure)])


class RunMarkers:
    """The runs as they stand. Looking starts no program, and writes nothing.

    They are laid out by the study's own seed, so that every seed of the pipeline shares them.
    """

    def __init__(self, study_file: Path, folder: str) -> None:
        runs = planned_runs(references(study_file))
        records = [run.record() for run in runs]
        proven = any(record and not record.failure for record in records)
        files = runs[0].program.fingerprints()
        self.wanted: list[str] = []  # the markers that later jobs wait for
        self._again: list[Run] = []
        self._stale: list[Path] = []
        # Runs that were made without the pipeline need no job, and count by their results.
        self.made_elsewhere: list[str] = []
        for run, record in zip(runs, records, strict=True):
            if record and record.failure and (not proven or may_be_mended(record, run, files)):
                self._again.append(run)
                record = None
            marker = f"{folder}/{run.folder.name}.done"
            marked = Path(marker).read_text("utf-8") if Path(marker).is_file() else None
            if record is None or marked == marker_text(record):
                self.wanted.append(marker)
            else:
                self.made_elsewhere.append(marker_text(record))
            if marked is not None and (record is None or marked != marker_text(record)):
                self._stale.append(Path(marker))

    def drop_stale(self) -> None:
        """Before jobs are planned: a marker must not outlive the run that it stands for."""
        for marker in self._stale:
            marker.unlink(missing_ok=True)

    def reopen_failures(self) -> None:
        """Before jobs start: those that `kohdesign simulate` would try again become missing."""
        for run in self._again:
            (run.folder / RECORD).unlink(missing_ok=True)


def failure_notice(study_file: Path) -> str | None:
    """Which runs have been left out, if any."""
    runs = planned_runs(references(study_file))
    failed = [(run, record) for run in runs if (record := run.record()) and record.failure]
    if not failed:
        return None
    run, record = failed[0]
    return (
        f"{len(failed):,} of {len(runs):,} simulator runs failed, and are left out. "
        f"The first is {run.describe_failure(record)}"
    )
