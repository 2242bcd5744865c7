"""The garbage collector's settings, for a process that is ours alone."""

import atexit
import gc


def collect_rarely() -> None:
    """Searching torch's own objects for garbage, while importing and on exit, costs seconds."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
