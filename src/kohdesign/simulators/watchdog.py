"""Run as a script: ends the process groups of the runs if their parent is killed outright.

It reads a group's number as the run starts, and its negative as the run ends. The input closes
when the parent is gone, however that came about.
"""

import contextlib
import os
import signal
import sys

if __name__ == "__main__":
    groups = set()
    for number in map(int, sys.stdin):
        if number > 0:
            groups.add(number)
        else:
            groups.discard(-number)
    for group in groups:
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)
