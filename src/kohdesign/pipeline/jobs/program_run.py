"""One run of a simulator that is a program."""

from pathlib import Path

from kohdesign.advice.simulating import references
from kohdesign.base.files import atomic
from kohdesign.pipeline.run_markers import marker_text, retry_suffix, run_name
from kohdesign.study.simulations.program_runs import make_run


def run(file: Path, marker: Path) -> None:
    """Make the run that `marker` names. If it is interrupted the job fails, and may be retried."""
    record = make_run(
        references(file),
        run_name(marker),
        replaces=lambda failure: marker.stem.endswith(retry_suffix(failure)),
    )
    if record.failure:
        print(f"Warning: the run is left out: {record.failure}.")
    with atomic(marker) as scratch:
        scratch.write_text(marker_text(record), "utf-8")
