"""The results folder: never over the user's inputs, and never mixing the files of two fits."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from kohdesign.advice.typed_results import TO_FILL_IN, check_results_copied, has_typing
from kohdesign.base.errors import InputError, StudyWarning
from kohdesign.base.files import NO_ROOM, WriteError, is_locked
from kohdesign.study.study import Study

# Every result that any command writes.
_COMMON_NAMES = ("parameters", "sensitivity", "best")  # a user may well have tables of these names
TABLES = (
    *("suggestions", "scores", "predictions", "uncertainty", "forecast", "next_runs"),
    *_COMMON_NAMES,
)
FILES = (
    *(f"{table}{suffix}" for table in TABLES for suffix in (".csv", ".meta.json")),
    "posterior.nc",
    "report.html",
)
_SCRATCH = ".kohdesign-"


def check_destination(folder: Path, study: Study) -> None:
    """Raise InputError unless the results can go there. Nothing is left behind."""
    _check_folder(folder, study)
    if locked := _locked(folder):
        raise InputError(f"{locked} Close it, or choose another folder for the results.")


def _locked(folder: Path) -> str | None:
    """A sentence on the first earlier result that another program holds open, if any does."""
    for path in filter(is_locked, (folder / name for name in FILES)):
        return f"{path} cannot be replaced: it seems to be open in another program, such as Excel."
    return None


def _check_folder(folder: Path, study: Study) -> None:
    try:
        _check_replaceable(folder, study, FILES)
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"The results cannot go in {folder}: {nearest} is not a folder.")
        # Permission bits say nothing of read-only mounts or quotas, so try it.
        Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=nearest)).rmdir()
    except OSError as error:
        if error.errno in NO_ROOM:
            raise WriteError(error.errno, error.strerror, str(folder)) from error
        raise InputError(f"The results cannot go in {folder}: {error.strerror}.") from error
    for name in TO_FILL_IN:
        check_results_copied(folder / name, study)


def _check_replaceable(folder: Path, study: Study, names: Iterable[str]) -> None:
    sources = [file for file in study.sources if file.exists()]
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a result must go. Move it.")
        if path.exists() and any(map(path.samefile, sources)):
            raise InputError(
                f"{path} is one of the study's own files, and a result would overwrite it. "
                "Choose another folder for the results."
            )


@contextmanager
def replacing(folder: Path, study: Study) -> Iterator[Path]:
    """Yield a scratch folder, whose files replace the earlier results if the block finishes."""
    _check_folder(folder, study)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder) as name:
        scratch = Path(name)
        try:
            yield scratch
        except OSError as error:
            if error.errno not in NO_ROOM:
                raise
            newest = max(scratch.iterdir(), key=lambda path: path.stat().st_mtime_ns, default="")
            failed = folder / Path(error.filename or newest).name
            raise WriteError(error.errno, error.strerror, str(failed)) from error
        _check_replaceable(folder, study, [path.name for path in scratch.iterdir()])
        if locked := _locked(folder):  # opened during the fit, which must not be lost
            names = (folder / f"new-{number}" for number in count(1))
            aside = shutil.copytree(scratch, next(n for n in names if not os.path.lexists(n)))
            shutil.copymode(folder, aside)
            raise InputError(f"{locked} The new results are in {aside} instead.")
        _swap(scratch, folder, _kept_names(folder, study))


def _kept_names(folder: Path, study: Study) -> dict[str, str]:
    """A new name for each table that is the user's, or has anything typed in, if only a remark."""
    kept = {}
    for name in (*TO_FILL_IN, *(f"{table}.csv" for table in _COMMON_NAMES)):
        path = folder / name
        if (
            has_typing(path, study)
            if name in TO_FILL_IN
            else path.exists() and not _is_result(path)
        ):
            free = (name.replace(".", f".typed-{number}.") for number in count(1))
            kept[name] = next(other for other in free if not os.path.lexists(folder / other))
    return kept


def _is_result(path: Path) -> bool:
    """Whether we wrote this file. A table without its record is the user's, whatever its name."""
    has_record = path.suffix != ".csv" or path.with_suffix(".meta.json").exists()
    return has_record and os.path.lexists(path)


def _swap(new: Path, folder: Path, kept: dict[str, str]) -> None:
    """Move all old results out and then the new in, so that even a power cut mixes none."""
    arriving = sorted(path.name for path in new.iterdir())
    leaving = {name for name in arriving if os.path.lexists(folder / name)}
    leaving |= {name for name in FILES if _is_result(folder / name)}
    old = Path(tempfile.mkdtemp(prefix=f"{_SCRATCH}earlier-", dir=folder))
    moves = [(folder / n, folder / kept[n] if n in kept else old / n) for n in sorted(leaving)]
    moves += [(new / name, folder / name) for name in arriving]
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
    for name in sorted(leaving & kept.keys()):
        note = f"{folder / name} had something typed in, and is kept as {kept[name]}."
        warnings.warn(note, StudyWarning, stacklevel=2)
