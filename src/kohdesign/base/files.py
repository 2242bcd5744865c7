"""Writing result files whole, with a record of what made them."""

import errno
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kohdesign.base.version import FORMAT_VERSION, __version__

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def provenance(seed: int | list[int], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The versions, seed and settings stored with each result; flat, as NetCDF requires."""
    return {
        "format_version": FORMAT_VERSION,
        "kohdesign_version": __version__,
        "seed": seed,
        "settings": json.dumps(settings, sort_keys=True, default=str),
    }


def study_path(path: Path) -> Path:
    """The study file that a path stands for: the path itself, or a folder's `study.yaml`."""
    return path / "study.yaml" if os.path.isdir(path) else path  # noqa: PTH112  (never raises)


class WriteError(OSError):
    """A file could not be written, as on a full disk."""

    def __str__(self) -> str:
        return f"{self.filename} could not be written: {self.strerror}."


@contextmanager
def writing(path: Path, scratch: Path | None = None) -> Iterator[None]:
    """Turn an OSError that names no file, or only `scratch`, into a WriteError for `path`."""
    try:
        yield
    except OSError as error:
        if error.errno is None or str(error.filename) not in ("None", str(scratch)):
            raise
        raise WriteError(error.errno, error.strerror, str(path)) from error


def is_locked(path: Path) -> bool:
    """Whether another program keeps this file from being replaced, as Excel does on Windows."""
    if not path.is_file():
        return False
    try:
        path.replace(path)  # changes nothing, but Windows refuses it for an open file
        if os.access(path, os.W_OK):  # on a share mounted elsewhere, only this meets the lock
            path.open("r+b").close()
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EBUSY)
    return False


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}")
    try:
        with writing(path, scratch):
            yield scratch
            scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
