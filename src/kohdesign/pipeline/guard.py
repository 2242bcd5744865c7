"""One run at a time in a results folder, by a lock that dies with its process."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from kohdesign.base.errors import KohDesignError


def claim(results: Path) -> BaseFileLock:
    """Lock `results` for as long as the returned object lives, and sweep up after a killed run."""
    results.mkdir(parents=True, exist_ok=True)
    lock = FileLock(results / ".lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise KohDesignError(
            f"Another run is writing to {results.resolve()}. Wait for it to end, or stop it."
        ) from None
    for scratch in results.rglob(".*.part*"):
        scratch.unlink(missing_ok=True)
    return lock
