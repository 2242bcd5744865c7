"""The results folder: never over the user's inputs, and never holding files of two runs."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from kohdesign.errors import InputError
from kohdesign.study.study import Study
from kohdesign.tables.table import read_table

TABLES = ("suggestions", "scores", "predictions")
FILES = (
    *(f"{table}{suffix}" for table in TABLES for suffix in (".csv", ".meta.json")),
    "posterior.nc",
    "report.html",
)
_SCRATCH = ".kohdesign-"


def check_destination(folder: Path, study: Study) -> None:
    """Raise InputError unless the results can go there. Nothing is left behind."""
    sources = [file for file in study.sources if file.exists()]
    try:
        for path in (folder / name for name in FILES):
            if path.is_dir():
                raise InputError(f"{path} is a folder, where a result must go. Move it.")
            if path.exists() and any(map(path.samefile, sources)):
                raise InputError(
                    f"{path} is one of the study's own files, and a result would overwrite it. "
                    "Choose another folder for the results."
                )
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"The results cannot go in {folder}: {nearest} is not a folder.")
        # Permission bits say nothing of read-only mounts or quotas, so try it.
        Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=nearest)).rmdir()
    except OSError as error:
        raise InputError(f"The results cannot go in {folder}: {error.strerror}.") from error
    _check_nothing_typed(folder / "suggestions.csv", study)


def _check_nothing_typed(path: Path, study: Study) -> None:
    """Its empty columns invite typing results in, and then it may be their only copy."""
    try:
        table = read_table(path, study.spec.outputs)
    except InputError:  # there is none, or it is another study's
        return
    typed = table.values(study.spec.outputs)
    copied = np.isclose(typed[:, None], study.field.outputs, rtol=1e-3, atol=0).any(axis=1)
    only_here = (~np.isnan(typed) & ~copied).any(axis=1)
    if only_here.any():
        raise InputError(
            f"{table.place(only_here)}: holds results that are not among the study's "
            "measurements, and would be overwritten. Add them to the field table, or move the file."
        )


@contextmanager
def replacing(folder: Path, study: Study) -> Iterator[Path]:
    """Yield a scratch folder whose FILES replace those in `folder` only if the block finishes."""
    check_destination(folder, study)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder) as scratch:
        yield Path(scratch)
        _swap(Path(scratch), folder)


def _swap(new: Path, folder: Path) -> None:
    """All old files leave before a new one arrives, so that even a power cut mixes no runs."""
    old = Path(tempfile.mkdtemp(prefix=f"{_SCRATCH}earlier-", dir=folder))
    moves = [(folder / name, old / name) for name in FILES if os.path.lexists(folder / name)]
    moves += [(new / name, folder / name) for name in FILES]
    begun: list[tuple[Path, Path]] = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            source.replace(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if os.path.lexists(destination):
                destination.replace(source)
        old.rmdir()
        raise
    shutil.rmtree(old)
