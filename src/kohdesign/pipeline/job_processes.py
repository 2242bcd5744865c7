"""Giving each job a process of its own, without paying for the libraries' imports each time.

On one Linux machine, a server imports them once and forks for each job. Elsewhere, as in a
cluster's submission, a job starts a new interpreter.
"""

import multiprocessing
import sys
from contextlib import suppress
from functools import cached_property
from multiprocessing import connection, forkserver
from pathlib import Path
from subprocess import CalledProcessError
from threading import Lock
from typing import Any

import psutil
from snakemake.benchmark import benchmarked, write_benchmark_records

from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.pipeline.launch import launch, set_environment

# What most jobs would import. None of it may compute: threads and GPUs do not survive a fork.
PRELOADED = [
    "kohdesign.pipeline.launch",
    "kohdesign.pipeline.jobs.replay",
    "kohdesign.pipeline.jobs.replicate",
    "netCDF4",
    "scipy.stats",
]


class JobProcesses:
    """`run` is the body of every rule. `workflow` is Snakemake's."""

    def __init__(self, grid: JobGrid, workflow: Any) -> None:
        self.grid, self.workflow = grid, workflow
        # Starting a process reads the others' exit codes, and each can be read only once.
        self._lock = Lock()

    def run(self, inputs: Any, outputs: Any, params: Any, logs: Any, resources: Any) -> None:
        """Call the rule's function, whose arguments are the named inputs, outputs and params."""
        files = [*inputs.items(), *outputs.items()]
        paths = {name: list(file) if isinstance(file, list) else file for name, file in files}
        arguments: dict[str, Any] = paths | dict(params.items())
        job, log = arguments.pop("job"), Path(logs[0])
        with self._lock:
            process = self._context.Process(
                target=launch, args=(job, arguments, log, resources.tmpdir)
            )
            process.start()
        self._watch(process, log)
        with self._lock:
            process.join()
        if process.exitcode:
            raise CalledProcessError(process.exitcode, job["function"])

    @cached_property
    def _context(self) -> Any:
        on_this_machine = self.workflow.is_main_process and not self.workflow.non_local_exec
        if on_this_machine and sys.platform == "linux":
            set_environment(self.grid.config.threads)
            forkserver.set_forkserver_preload(PRELOADED)
            with suppress(OSError):  # as when TMPDIR is too long a path for a socket
                forkserver.ensure_running()
                return multiprocessing.get_context("forkserver")
        return multiprocessing.get_context("spawn")

    def _watch(self, process: Any, log: Path) -> None:
        """Wait for the process to end, and record its time and memory.

        A rule's own `benchmark` would measure Snakemake and all its jobs together.
        """
        results = Path(self.grid.results)
        file = results / "benchmarks" / log.relative_to(results / "logs").with_suffix(".tsv")
        with suppress(psutil.NoSuchProcess):
            with benchmarked(process.pid) as record:
                connection.wait([process.sentinel])
            file.parent.mkdir(parents=True, exist_ok=True)
            write_benchmark_records([record], str(file), False)
