"""A second process, which fits a rival model, checks a fit or draws a report meanwhile.

That work is mostly Python, so a thread would gain nothing. Without a worker, or if it fails, the
first process does the same work when it needs the result.
"""

import io
import os
import pickle
import signal
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn, TypeVar

Result = TypeVar("Result")


class _Worker:
    """One end of the pipe to the other process."""

    def __init__(self, connection: Connection, shared: list[object]) -> None:
        """Both processes have the `shared` objects already, so those need not pickle."""
        self.connection, self.shared = connection, shared

    def send(self, message: object) -> None:
        places = {id(each): place for place, each in enumerate(self.shared)}

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: object) -> int | None:
                return places.get(id(value))

        Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(message)
        self.connection.send_bytes(buffer.getbuffer())

    def receive(self) -> Any:
        shared = self.shared

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: int) -> object:
                return shared[place]

        return Unpickler(io.BytesIO(self.connection.recv_bytes())).load()

    def serve(self, prepare: Callable[[], object]) -> NoReturn:
        """Do each piece of work, until one fails or warns: the first process will then say why."""
        try:
            warnings.showwarning = lambda *_, **__: os._exit(1)
            prepare()
            while True:
                self.send(self.receive()())
        finally:
            os._exit(0)  # without the clean-up that is the first process's to do


_IDLE = ContextVar[_Worker | None]("idle_worker", default=None)


@contextmanager
def worker(prepare: Callable[[], object], shared: Iterable[object] = ()) -> Iterator[None]:
    """Fork a worker for `beside` to use within this block. It calls `prepare` first."""
    ours, theirs = Pipe()
    shared, child = list(shared), None
    # Python warns of other threads, whose locks the worker does not use.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning), suppress(OSError):
        child = os.fork()
    if child == 0:
        ours.close()
        _Worker(theirs, shared).serve(prepare)
    theirs.close()
    before = _IDLE.set(_Worker(ours, shared))
    try:
        yield
    finally:
        _IDLE.reset(before)
        ours.close()
        if child is not None:
            with suppress(OSError):  # it is gone already if the caller ignores SIGCHLD
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def beside(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start `work` if a worker is idle, and return a function to call once for its result.

    The work and its result should pickle, and it must change nothing that others see.
    """
    if (idle := _IDLE.get()) is None or not _started(idle, work):
        return work

    def result() -> Result:
        try:
            found: Result = idle.receive()
        except (EOFError, OSError):
            pass
        else:
            _IDLE.set(idle)
            return found
        return work()

    _IDLE.set(None)  # for good, if the result is never fetched
    return result


def _started(idle: _Worker, work: Callable[[], object]) -> bool:
    try:
        idle.send(work)
    except (OSError, pickle.PicklingError, TypeError, AttributeError):
        return False
    return True
