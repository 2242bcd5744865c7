"""Settings of the Python process that hosts us: its garbage collector and Matplotlib backend."""

import atexit
import gc
import os
import sys
from importlib.util import find_spec
from unittest.mock import patch


def survive_foreign_backend() -> None:
    """Call this before importing Matplotlib, which refuses a backend that is not installed.

    A notebook names its own in MPLBACKEND for every program that it starts, also for one in
    another environment. A backend that is at hand is left to the caller.
    """
    backend = os.environ.get("MPLBACKEND", "")
    if not backend or "matplotlib" in sys.modules:
        return
    package = backend.removeprefix("module://").partition(".")[0]
    package = {"inline": "matplotlib_inline", "widget": "ipympl"}.get(package, package)
    if (package in ("matplotlib_inline", "ipympl") or "://" in backend) and not find_spec(package):
        with patch.dict(os.environ, MPLBACKEND="agg"):
            import matplotlib  # noqa: F401


def collect_rarely() -> None:
    """For a process that is ours alone: searching torch's objects for garbage costs seconds."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
