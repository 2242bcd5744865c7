"""Starting programs so that neither they nor their children outlive a timeout, or us."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import psutil

_GRACE_SECONDS = 2  # between the request to end and the kill
_NEVER = threading.TIMEOUT_MAX / 2


class StoppedError(Exception):
    """The batch was stopped, so this run says nothing about the simulator."""


class Processes:
    """The programs of one batch. `run` may be called from several threads."""

    def __init__(self) -> None:
        self.stopped = False
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._watchdog: subprocess.Popen[bytes] | None = None

    def run(
        self, words: Sequence[str], folder: Path, out: BinaryIO, err: BinaryIO, limit: float | None
    ) -> int | None:
        """The exit code, or None if the program was ended after `limit` seconds."""
        with self._lock:
            if self.stopped:
                raise StoppedError
            self._start_watchdog()
            process = subprocess.Popen(
                words,
                cwd=folder,
                env=os.environ | {"PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
            self._running.add(process)
            self._tell_watchdog(process.pid)
        late = threading.Event()

        def end_late() -> None:
            late.set()
            _end([process])

        timer = threading.Timer(min(limit or _NEVER, _NEVER), end_late)
        timer.start()
        code = process.wait()
        timer.cancel()
        timer.join()
        with self._lock:
            self._running.discard(process)
            self._tell_watchdog(-process.pid)
            if self.stopped:
                raise StoppedError
        return None if late.is_set() else code

    def stop(self) -> None:
        """End all that still runs, and start no more."""
        with self._lock:
            self.stopped = True
            _end(list(self._running))
            watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            watchdog.communicate()

    def _start_watchdog(self) -> None:
        if self._watchdog is None and os.name == "posix":
            script = Path(__file__).with_name("watchdog.py")
            self._watchdog = subprocess.Popen(
                [sys.executable, "-I", "-S", script],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )

    def _tell_watchdog(self, group: int) -> None:
        if self._watchdog is not None and self._watchdog.stdin is not None:
            with suppress(BrokenPipeError):
                self._watchdog.stdin.write(b"%d\n" % group)


def _end(programs: Sequence[subprocess.Popen[bytes]]) -> None:
    """The tree has children that left the group, as MPI's do; the group has the orphans."""
    family = []
    for program in programs:
        with suppress(psutil.Error):
            leader = psutil.Process(program.pid)
            family += [leader, *leader.children(recursive=True)]
    for member in family:
        with suppress(psutil.Error):
            member.terminate()
    # Not psutil.wait_procs, which would take the exit code from the thread that waits for it.
    for _ in range(100):
        if not any(map(_is_alive, family)):
            break
        time.sleep(_GRACE_SECONDS / 100)
    for member in family:
        with suppress(psutil.Error):
            member.kill()
    for program in programs if os.name == "posix" else ():
        with suppress(OSError):
            os.killpg(program.pid, signal.SIGKILL)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
