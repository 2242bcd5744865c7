"""The streams and signals of the command's process."""

import os
import signal
import sys


def claim_process() -> None:
    """Set up the streams and signals of a process that is the command's alone."""
    if sys.stdout is not None and sys.stderr is not None:
        # A solver or a compiled library writes on descriptor 1, some only as the process ends.
        sys.stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
        os.dup2(2, 1)
    os.environ["MPLBACKEND"] = "agg"  # a notebook that starts us names its own
    # A scheduler's or `timeout`'s request to stop unwinds like Ctrl-C, and so cleans up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_release_worker)


def _release_worker() -> None:
    """Let a simulator's forked worker end on SIGTERM, and print without our spinner."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.stdout = sys.stderr = sys.__stderr__
