"""Starting programs so that neither they nor their children outlive their run, or kohdesign."""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from kohdesign.simulators import sessions

_GRACE_SECONDS = 2  # between the request to end and the kill
_FLUSH_SECONDS = 0.2  # for a child such as `tee` to finish after its program
_LONGEST_WAIT = threading.TIMEOUT_MAX / 2
# Windows has no sessions. Without a group of its own, a program would get our Ctrl-C too.
_OWN_GROUP: int = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


class StoppedError(Exception):
    """The run was stopped from our side, so it says nothing about the simulator."""


class Processes:
    """Programs that are stopped together. `run` may be called from several threads."""

    def __init__(self) -> None:
        self.stopped = False
        self._lock = threading.Lock()
        self._running: set[int] = set()
        self._cut_short: set[int] = set()
        self._watchdog: subprocess.Popen[bytes] | None = None

    def run(
        self, words: Sequence[str], folder: Path, out: BinaryIO, err: BinaryIO, limit: float | None
    ) -> int | None:
        """Run a program in `folder`. Returns its exit code, or None after `limit` seconds."""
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
                creationflags=_OWN_GROUP,
            )
            self._running.add(process.pid)
            self._tell_watchdog(process.pid)
        with suppress(subprocess.TimeoutExpired):
            process.wait(limit and min(limit, _LONGEST_WAIT))
        # The program decides, not the clock: it may have finished while we were suspended.
        code = process.poll()
        if left := sessions.members([process.pid]):
            sessions.wait_for(left, 0 if code is None else _FLUSH_SECONDS)
            sessions.end_sessions([process.pid], _GRACE_SECONDS)
        process.wait()
        with self._lock:
            self._running.discard(process.pid)
            self._tell_watchdog(-process.pid)
            if process.pid in self._cut_short:
                raise StoppedError
        return code

    def stop(self) -> None:
        """End all that still runs, and start no more. A program that has finished still counts."""
        with self._lock:
            self.stopped = True
            self._cut_short |= set(filter(sessions.is_alive, self._running))
            sessions.end_sessions(self._running, _GRACE_SECONDS)
            watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            watchdog.kill()
            watchdog.communicate()

    def _start_watchdog(self) -> None:
        if self._watchdog is None and os.name == "posix":
            self._watchdog = subprocess.Popen(
                [sys.executable, "-P", sessions.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )

    def _tell_watchdog(self, leader: int) -> None:
        if self._watchdog is not None and self._watchdog.stdin is not None:
            with suppress(BrokenPipeError):
                self._watchdog.stdin.write(b"%d\n" % leader)
