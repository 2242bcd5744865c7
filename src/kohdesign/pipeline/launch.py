"""Within a job's process: its log, its threads, and its arguments as the types that it declares."""

import atexit
import gc
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import validate_call

from kohdesign.base.errors import KohDesignError
from kohdesign.base.host import collect_rarely


def set_environment(threads: int) -> None:
    """Set what libraries read as they are imported, and what a user's program inherits."""
    # Snakemake scales these down to --cores, and sums in another order round differently.
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    os.environ.update(dict.fromkeys(names, str(threads)))
    # A notebook hands its own backend down, which may not be installed here.
    os.environ["MPLBACKEND"] = "agg"


def launch(job: Mapping[str, Any], arguments: Mapping[str, Any], log: Path, scratch: str) -> None:
    """Run the function that `job` names. Meant to be all that its process does."""
    with log.open("w", encoding="utf-8") as stream:
        os.dup2(stream.fileno(), sys.stdout.fileno())
        os.dup2(stream.fileno(), sys.stderr.fileno())
    warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"  # type: ignore[assignment]
    set_environment(job["threads"])
    os.environ["TMPDIR"] = scratch
    _begin_as_a_script()
    function = resolve_name(job["function"])

    try:
        if "torch" in sys.modules:
            from kohdesign.model.runtime import configure

            configure(job["threads"])
        validate_call(function)(**arguments)
    except KohDesignError as error:
        sys.exit(f"Error: {error}")
    finally:
        _end_as_a_script()
    print(f"{job['function']} finished")


def _begin_as_a_script() -> None:
    """Undo what a user's simulator would notice of having been forked."""
    multiprocessing.set_start_method(None, force=True)
    if random := sys.modules.get("numpy.random"):
        random.seed()  # or every job would draw the same numbers
    gc.freeze()  # scanning the inherited objects would copy them
    collect_rarely()


def _end_as_a_script() -> None:
    """Run the exit handlers. Without them, multiprocessing would wait for an open pool for ever."""
    threading._shutdown()  # type: ignore[attr-defined]
    atexit._run_exitfuncs()
