"""Ending a program together with every process that it started.

Each program leads a POSIX session. The session holds its orphans, and the children that made a
process group of their own, as GNU `timeout` does. Those that left the session, as MPI's may, are
found as descendants.

Run as a script, this is the watchdog, which ends the programs if kohdesign is killed outright.
"""

import os
import sys
import time
from collections.abc import Collection
from contextlib import suppress

import psutil

_POLL_SECONDS = 0.02


def end_sessions(leaders: Collection[int], grace: float) -> None:
    """Ask the processes to end, and kill those that are left after `grace` seconds."""
    family = members(leaders)
    for member in family if grace else ():
        with suppress(psutil.Error):
            member.terminate()
    wait_for(family, grace)
    asked: set[psutil.Process] = set()
    # A process may start another as it is killed.
    while family := (family | members(leaders)) - asked:
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        asked |= family


def members(leaders: Collection[int]) -> set[psutil.Process]:
    """The living processes of the leaders' sessions, and their descendants."""
    found = set()
    for pid in psutil.pids() if os.name == "posix" else leaders:
        with suppress(OSError, psutil.Error):
            if pid in leaders or os.getsid(pid) in leaders:
                process = psutil.Process(pid)
                found |= {process, *process.children(recursive=True)}
    return {process for process in found if is_alive(process.pid)}


def wait_for(processes: Collection[psutil.Process], seconds: float) -> None:
    """Unlike `psutil.wait_procs`, this leaves the exit codes to those who wait for them."""
    for _ in range(round(seconds / _POLL_SECONDS)):
        if not any(is_alive(process.pid) for process in processes):
            return
        time.sleep(_POLL_SECONDS)


def is_alive(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _watch() -> None:
    """Read a leader's id as its run starts, and the negative as it ends.

    The input closes when the parent is gone, however that came about. No grace is given, because
    a new attempt may be about to start in the same folder.
    """
    leaders = set()
    for number in map(int, sys.stdin):
        if number > 0:
            leaders.add(number)
        else:
            leaders.discard(-number)
    end_sessions(leaders, grace=0)


if __name__ == "__main__":
    _watch()
