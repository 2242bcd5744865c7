"""Making the runs that are missing, several at once."""

import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from kohdesign.base.errors import InputError
from kohdesign.base.progress import time_left
from kohdesign.simulators.processes import Processes
from kohdesign.simulators.run_folder import Record, Run

FIRST_FEW = 5  # if so many fail before any succeeds, the fault is hardly in their settings
_REPORT_SECONDS = 2


@dataclass(frozen=True)
class RunOptions:
    jobs: int = 1
    progress: Callable[[str], None] = lambda stage: print(f"{stage}...", file=sys.stderr)
    retry: bool = False  # whether runs that failed are made again
    one_run: bool = False  # one run at most, and none if one has succeeded


_OPTIONS = ContextVar("run_options", default=RunOptions())  # noqa: B039 (it is frozen)


@contextmanager
def running(**options: Any) -> Iterator[None]:
    """Set `RunOptions` for every study that is loaded within the block."""
    token = _OPTIONS.set(replace(_OPTIONS.get(), **options))
    try:
        yield
    finally:
        _OPTIONS.reset(token)


def complete(runs: Sequence[Run]) -> list[Record | None]:
    """Each run's record, after making those that are missing. Only a trial leaves any None."""
    options = _OPTIONS.get()
    records = [run.record() for run in runs]
    proven = any(record and not record.failure for record in records)
    files = runs[0].program.fingerprints()
    again = [
        index
        for index, record in enumerate(records)
        if record and record.failure
        if options.retry or not proven or may_be_mended(record, runs[index], files)
    ]
    missing = [index for index, record in enumerate(records) if record is None]
    wanted = (missing + again)[: (0 if proven else 1) if options.one_run else None]
    if wanted:
        _make(runs, records, wanted, options, proven)
    return records


def may_be_mended(record: Record, run: Run, files: dict[str, str]) -> bool:
    limit = run.program.timeout
    more_time = record.exit_code is None and (limit is None or limit > (record.timeout or 0))
    # A scheduler that ends a job signals all of its processes at once.
    dismissed = record.exit_code in (-signal.SIGINT, -signal.SIGTERM)
    return more_time or dismissed or bool(record.changed_files(files))


def _make(
    runs: Sequence[Run],
    records: list[Record | None],
    wanted: list[int],
    options: RunOptions,
    proven: bool,
) -> None:
    processes, waiting = Processes(), wanted[::-1]
    active: dict[Future[Record], int] = {}
    failed: list[int] = []
    made, progress = 0, _Progress(len(wanted), options.progress)
    trusted = proven and options.retry  # runs that failed before may well do so again
    with ThreadPoolExecutor(options.jobs) as pool:
        try:
            while waiting or active:
                while waiting and len(active) < options.jobs:
                    if failed and not trusted and made + len(active) >= FIRST_FEW:
                        break
                    index = waiting.pop()
                    active[pool.submit(runs[index].make, processes, records[index])] = index
                if not active:
                    break
                progress.report(made, len(failed))
                for future in wait(active, _REPORT_SECONDS, FIRST_COMPLETED).done:
                    index, record = active.pop(future), future.result()
                    was_missing, records[index] = records[index] is None, record
                    made += 1
                    failed += [index] if record.failure else []
                    trusted = trusted or not record.failure or (proven and not was_missing)
        finally:
            processes.stop()
    if not trusted and (waiting or not proven):
        first = records[failed[0]]
        assert first is not None
        count = "The first run" if made == 1 else f"The first {made} runs all"
        raise InputError(
            f"{count} failed, so no more were started. {runs[failed[0]].describe_failure(first)}"
        )


class _Progress:
    def __init__(self, total: int, tell: Callable[[str], None]) -> None:
        self._total, self._tell = total, tell
        self._start = self._told_at = time.monotonic()
        self._told: int | None = None

    def report(self, made: int, failed: int) -> None:
        now = time.monotonic()
        if self._told is not None and (made == self._told or now < self._told_at + _REPORT_SECONDS):
            return
        stage = f"Running the simulator: {made:,} of {self._total:,} made"
        if failed:
            stage += f", {failed:,} failed"
        stage += time_left(now - self._start, made, self._total)
        self._told, self._told_at = made, now
        self._tell(stage)
