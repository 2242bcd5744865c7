"""One run of a simulator that is a program."""

from pathlib import Path

from kohdesign.advice.simulating import references
from kohdesign.base.files import atomic
from kohdesign.pipeline.run_markers import marker_text
from kohdesign.study.simulations.program_runs import make_run


def run(file: Path, marker: Path) -> None:
    record = make_run(references(file), marker.stem)
    if record.failure:
        print(f"Warning: the run is left out: {record.failure}.")
    with atomic(marker) as scratch:
        scratch.write_text(marker_text(record), "utf-8")
