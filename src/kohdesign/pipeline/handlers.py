"""What Snakemake's own process does before and after the jobs: refusals, the lock, warnings."""

import json
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from filelock import BaseFileLock, FileLock, Timeout

from kohdesign.base.errors import KohDesignError
from kohdesign.pipeline import console
from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.pipeline.pace import Pace, kind_of
from kohdesign.pipeline.run_markers import failure_notice

T = TypeVar("T")


class Handlers:
    """A run's `onstart`, `onsuccess` and `onerror`. `workflow` and `logger` are Snakemake's."""

    def __init__(self, grid: JobGrid, workflow: Any, logger: logging.Logger) -> None:
        self.grid, self.workflow, self.logger = grid, workflow, logger
        self.report = f"{grid.results}/report.html"
        self.download = f"{grid.results}/downloads/{{study}}.json"
        self.programs = {name: each.runs for name, each in grid.inputs.items() if each.runs}
        self.terminal = None
        if workflow.is_main_process:
            shown = workflow.output_settings
            chosen = shown.dryrun or shown.verbose or shown.quiet or shown.printshellcmds
            if os.environ.get(console.BRIEF) and not chosen:
                self.terminal = console.attach(logger, Path(self.report))

    def start(self) -> None:
        self.lock = or_exit(lock_results, Path(self.grid.results))
        if self.terminal:
            dag = self.workflow.dag
            kinds = {dag.jobid(j): kind_of(j.name, j.wildcards_dict) for j in dag.needrun_jobs()}
            self.terminal.pace = Pace(kinds)
        if not self.grid.selection.to_download:
            self._warn(*self.grid.selection.notices().values())

    def finish(self, succeeded: bool) -> None:
        grid = self.grid
        for name in grid.selection.to_download:
            if (outcome := Path(self.download.format(study=name))).exists():
                self._warn(json.loads(outcome.read_text("utf-8"))["failure"])
                outcome.unlink()  # so that the next run tries again
        self._warn(*grid.selection.notices().values())
        if succeeded:
            self._warn(*grid.departures(grid.with_truth))
            for name in self.programs:
                if notice := failure_notice(grid.studies[name].file):
                    self._warn(f"{name}: {notice}")
        if self.terminal:
            self.terminal.finish(succeeded)
        elif succeeded and Path(self.report).exists():
            self.logger.info(f"The report is {Path(self.report).resolve()}")

    def _warn(self, *messages: str | None) -> None:
        for message in filter(None, messages):
            self.logger.warning(message)


def or_exit(function: Callable[..., T], *arguments: Any) -> T:
    """Call `function`, and end without a traceback on an error that is meant for the user."""
    try:
        return function(*arguments)
    except KohDesignError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def refuse_conda(workflow: Any) -> None:
    """Refuse `--sdm conda`, which would build an environment without the pins or this package."""
    if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
        raise KohDesignError(
            "--sdm conda (--use-conda) is not supported: the jobs need this checkout, in the "
            "environment that runs Snakemake. Make that with conda as the top of "
            "envs/conda.yaml says, and run snakemake in it without this flag."
        )


def lock_results(results: Path) -> BaseFileLock:
    """Lock `results` for as long as the returned object lives, and sweep up after a killed run."""
    results.mkdir(parents=True, exist_ok=True)
    lock = FileLock(results / ".lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise KohDesignError(
            f"Another run is writing to {results.resolve()}. Wait for it to end, or stop it."
        ) from None
    for scratch in results.rglob(".*.part*"):
        scratch.unlink(missing_ok=True)
    return lock
