"""Starting a job: its log, its threads, and its arguments as the types that it declares."""

import os
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import validate_call

from kohdesign.base.errors import KohDesignError
from kohdesign.base.host import collect_rarely

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def launch(job: Mapping[str, Any], arguments: Mapping[str, Any], log: Path) -> None:
    """Run the function that `job` names. Meant to be all that its process does."""
    with log.open("w", encoding="utf-8") as stream:
        os.dup2(stream.fileno(), sys.stdout.fileno())
        os.dup2(stream.fileno(), sys.stderr.fileno())
    warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"  # type: ignore[assignment]

    # Snakemake scales these down to --cores, and sums in another order round differently.
    threads = job["threads"]
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))

    # A notebook hands its own backend down, which may not be installed here.
    os.environ["MPLBACKEND"] = "agg"

    collect_rarely()
    function = resolve_name(job["function"])

    try:
        if "torch" in sys.modules:
            from kohdesign.model.runtime import configure

            configure(threads)
        validate_call(function)(**arguments)
    except KohDesignError as error:
        sys.exit(f"Error: {error}")
    print(f"{job['function']} finished")
