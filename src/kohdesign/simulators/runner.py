"""Making the runs that are missing, several at once."""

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
from kohdesign.simulators.due_runs import FIRST_FEW, change_notice, due_runs, refuse_mixing
from kohdesign.simulators.processes import Processes
from kohdesign.simulators.record import Record
from kohdesign.simulators.run_folder import Run

_REPORT_SECONDS = 2


@dataclass(frozen=True)
class RunOptions:
    """How a program's runs are made while a study is loaded."""

    jobs: int = 1
    progress: Callable[[str], None] = lambda stage: print(f"{stage}...", file=sys.stderr)
    retry: bool = False  # whether runs that failed are made again
    keep: bool = False  # whether results of an earlier version of the program count as today's
    remake: bool = False  # whether they are set aside instead, with those that cannot be read
    one_run: bool = False  # one run at most, and none if one has succeeded

    def __post_init__(self) -> None:
        if self.keep and self.remake:
            raise InputError("Give either --keep or --remake, not both.")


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
    """Each run's record, after making those that are due. Only `one_run` leaves any None."""
    options = _OPTIONS.get()
    records = [run.record() for run in runs]
    files = runs[0].program.fingerprints()
    for index, (run, record) in enumerate(zip(runs, records, strict=True)):
        if record and record.succeeded:
            outdated = record.changed_files(files)
            if options.keep and outdated:
                records[index] = run.keep(record)
            elif options.remake and (outdated or record.unreadable):
                run.set_aside()
                records[index] = None
    proven = any(record and record.rows for record in records)
    wanted = due_runs(runs, records, options.retry)
    for run, record in zip(runs, records, strict=True):
        if record:
            run.store_result(record)
    if wanted := wanted[: (0 if proven else 1) if options.one_run else None]:
        _make(runs, records, wanted, options, proven)
    return records


def _make(
    runs: Sequence[Run],
    records: list[Record | None],
    wanted: list[int],
    options: RunOptions,
    proven: bool,
) -> None:
    """Make the `wanted` runs into `records`. `proven` says that some run has given a result."""
    processes, waiting, program = Processes(), wanted[::-1], runs[0].program
    # One result for each version of the program, which may be edited while the runs are made.
    versions = {str(each.files): each for each in records if each and each.succeeded}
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
                    if change_notice(program, versions.values()):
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
                    versions |= {str(record.files): record} if record.succeeded else {}
                    failed += [index] if record.failure else []
                    trusted = trusted or not record.failure or (proven and not was_missing)
        finally:
            processes.stop()
    if waiting:
        refuse_mixing(program, records)
    if failed and not trusted and (waiting or not proven):
        first = records[failed[0]]
        assert first is not None
        count = "The first run" if made == 1 else f"The first {made} runs all"
        raise InputError(
            f"{count} failed, so no more were started. {runs[failed[0]].describe_failure(first)}"
        )


class _Progress:
    """Reports the count of runs made, every few seconds at most."""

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
