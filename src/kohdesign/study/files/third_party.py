"""A third-party data file: finding it, checking it and fetching it."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from kohdesign.base.errors import InputError
from kohdesign.base.files import NO_ROOM, atomic
from kohdesign.study.schema.spec import DataSpec
from kohdesign.tables.text import read_bytes

TIMEOUT_SECONDS = 10


class DataUnavailable(InputError):
    """The data file is not at hand, or could not be downloaded."""


def find_data(spec: DataSpec, data_dirs: Iterable[Path | str]) -> Path | None:
    """The file in the first folder that has it, under its full path or its bare name."""
    for folder in data_dirs:
        for path in (Path(folder) / spec.file, Path(folder) / Path(spec.file).name):
            if path.is_file():
                if problem := _mismatch(spec, path):
                    raise InputError(f"{path}: {problem}; replace or remove the file")
                return path
    return None


def download_data(spec: DataSpec, destination: Path) -> Path:
    """Download to the file `destination`, which appears only if it is whole and correct."""
    import pooch

    if spec.url is None:
        raise DataUnavailable(f"{spec.file} cannot be downloaded: the study gives no `data.url`")
    if not spec.url.lower().startswith(("http://", "https://")):
        raise DataUnavailable(
            f"{spec.url} cannot be downloaded: only http:// and https:// addresses can. Give the "
            f"file's own web address as `data.url`, or put the file at {destination}"
        )
    # The downloader alone: pooch.retrieve logs to the terminal and keeps a cache of its own.
    download = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
    try:
        with atomic(destination) as scratch:
            download(spec.url, str(scratch), None)
            if problem := _mismatch(spec, scratch):
                raise ValueError(problem)
    except (OSError, ValueError) as error:  # network errors are OSErrors
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise
        raise DataUnavailable(f"{spec.url} could not be downloaded: {error}") from error
    return destination


def _mismatch(spec: DataSpec, path: Path) -> str | None:
    found = hashlib.sha256(read_bytes(path)).hexdigest()
    if found == spec.sha256.lower():
        return None
    return f"its SHA-256 is {found}, but the study expects {spec.sha256}"
