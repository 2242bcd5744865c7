"""Sharing a function's runs among processes, where that saves time and changes no result."""

import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.simulators.scripts import dismiss_workers, reusable_pool
from kohdesign.simulators.user_code import Function

# Makes some runs, with an entry for each. It adds to the list why a run has no value.
Work = Callable[[NDArray[Any], list[Any]], NDArray[Any]]

# In seconds: the work that repays starting the processes, and sending to them once they run.
WORTH_STARTING, WORTH_SENDING = 4.0, 0.2
_IDLE_SECONDS, _CHUNKS_PER_CORE, _FIRST = 5, 4, 2


class Workers:
    """Makes runs in this process, until their pace shows that more processes would pay.

    Whatever goes wrong in those (a function that cannot be sent, an exception) is done again
    here, where an error has its traceback.
    """

    def __init__(self) -> None:
        self._spent = 0.0
        self._usable: bool | None = None  # None: not yet tried

    def map(
        self, work: Work, runs: NDArray[Any], function: Function, failures: list[Any]
    ) -> NDArray[Any]:
        """The result of `work` on all the runs, in their order."""
        parts: list[NDArray[Any]] = []
        done = 0
        while done < len(runs):
            chunk, start = runs[done : max(4 * done, _FIRST)], time.perf_counter()
            with function.active():
                parts.append(work(chunk, failures))
            seconds, done = time.perf_counter() - start, done + len(chunk)
            self._spent += seconds
            left = seconds * (len(runs) - done) / len(chunk)
            if left < WORTH_SENDING or self._spent + left < WORTH_STARTING:
                continue
            if self._usable is None:
                self._usable = _runs_are_independent(work, runs[:_FIRST], parts[0], function)
            if self._usable:
                if (rest := _on_all_cores(work, runs[done:], function)) is not None:
                    return np.concatenate([*parts, rest])
                self._usable = False
        return np.concatenate(parts)


@contextmanager
def own_workers() -> Iterator[None]:
    """End the processes that get work within. Otherwise they wait a little for more."""
    before = _tasks_sent()
    try:
        yield
    finally:
        if _tasks_sent() != before:
            dismiss_workers()


def _tasks_sent() -> tuple[Any, int]:
    """joblib's pool, which it keeps from call to call, and how many tasks that has been given."""
    pool = reusable_pool()
    return pool, getattr(pool, "_queue_count", 0)


def _runs_are_independent(
    work: Work, runs: NDArray[Any], known: NDArray[Any], function: Function
) -> bool:
    """Whether other processes repeat the known results, and write no file that they would share.

    They do not if the function is random, keeps a state, or drives a solver through one file.
    """
    folders = {Path.cwd(), *([function.script.path.parent] if function.script else [])}
    before = _last_changes(folders)
    again = _on_all_cores(work, runs, function)
    if again is not None and _last_changes(folders) == before:
        pairs = zip(again, known, strict=True)
        if all(a.shape == b.shape and np.allclose(a, b, 1e-9, 0, True) for a, b in pairs):
            return True
    dismiss_workers()
    return False


def _last_changes(folders: set[Path]) -> dict[Path, int]:
    """When the folders and their entries were last written, but for our own log."""
    found = {}
    for folder in folders:
        with suppress(OSError):
            for path in (folder, *folder.iterdir()):
                with suppress(OSError):
                    if not os.path.samestat(status := path.stat(), os.fstat(2)):
                        found[path] = status.st_mtime_ns
    return found


def _on_all_cores(work: Work, runs: NDArray[Any], function: Function) -> NDArray[Any] | None:
    from joblib import Parallel, cpu_count, delayed, parallel_config

    if (cores := cpu_count()) < 2:
        return None
    chunks = np.array_split(runs, min(len(runs), _CHUNKS_PER_CORE * cores))
    tasks = (delayed(_in_worker)(work, chunk, function, Path.cwd()) for chunk in chunks)
    try:
        with parallel_config("loky", idle_worker_timeout=_IDLE_SECONDS, initializer=_stay_quiet):
            return np.concatenate(Parallel(cores, batch_size=1, max_nbytes=None)(tasks))
    except Exception:
        dismiss_workers()
        return None


def _stay_quiet() -> None:
    """Leave Ctrl-C to the parent, which ends the workers and their children."""
    signal.signal(signal.SIGINT, lambda *_: None)


def _in_worker(work: Work, runs: NDArray[Any], function: Function, folder: Path) -> NDArray[Any]:
    with chdir(folder), function.active():
        return work(runs, [])
