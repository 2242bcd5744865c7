"""The streams, signals and threads of the command's process."""

import os
import signal
import sys
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kohdesign.study.study import Study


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


def load_torch() -> None:
    """Import torch, with threads that sleep when idle. Spinning ones would hold up the busy."""
    unset = "OMP_WAIT_POLICY" not in os.environ
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    from kohdesign.model.runtime import configure

    if unset:
        del os.environ["OMP_WAIT_POLICY"]  # a user's solver keeps its own default
    configure()


def second_core(study: "Study") -> AbstractContextManager[None]:
    """A worker for the checks and the report, where a core is spare and forking is safe."""
    import torch

    from kohdesign.base.worker import worker

    def prepare() -> None:
        torch.set_num_threads(1)  # OpenMP would wait for threads that were not copied
        import_module("kohdesign.report.advice.sections")

    if sys.platform != "linux" or torch.get_num_threads() < 2:
        return nullcontext()
    return worker(prepare, shared=vars(study).values())


def _release_worker() -> None:
    """Let a simulator's forked worker end on SIGTERM, and print without our spinner."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.stdout = sys.stderr = sys.__stderr__
