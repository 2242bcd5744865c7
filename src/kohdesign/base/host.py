"""Settings of the Python process that hosts us: its garbage collector and Matplotlib backend."""

import atexit
import gc
import os
import sys
from importlib.util import find_spec


def survive_foreign_backend() -> None:
    """Import Matplotlib with `agg` if MPLBACKEND names a backend that is not installed.

    Matplotlib would refuse to load. A notebook sets that variable for every program that it
    starts, even for one in another environment. Call this before any other import of Matplotlib.
    """
    backend = os.environ.get("MPLBACKEND", "")
    if not backend or "matplotlib" in sys.modules:
        return
    package = backend.removeprefix("module://").partition(".")[0]
    package = {"inline": "matplotlib_inline", "widget": "ipympl"}.get(package, package)
    if (package in ("matplotlib_inline", "ipympl") or "://" in backend) and not find_spec(package):
        from unittest.mock import patch  # slow to import

        with patch.dict(os.environ, MPLBACKEND="agg"):
            import matplotlib  # noqa: F401


def collect_rarely() -> None:
    """Collect garbage seldom, as scanning torch's objects costs seconds. Not for library calls."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
