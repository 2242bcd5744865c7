"""Finding the files that a study names, beside it or in the data folders."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from kohdesign.base.errors import InputError, SizeError
from kohdesign.base.names import listing
from kohdesign.study.capacity import MAX_FILES, MAX_TABLE_BYTES
from kohdesign.tables.patterns import is_pattern, matching_files, natural_order, values_in
from kohdesign.tables.sheets import split_sheet


class Found(NamedTuple):
    path: Path
    name: str  # as it fits the pattern
    pattern: str | None
    sheet: str | None


def plain_name(file: str) -> str:
    """A file name with forward slashes and `~` expanded."""
    if any(character < " " for character in file):
        raise InputError(
            f"{file!r} is not a file name: between double quotes a backslash starts an "
            "escape, so write / instead"
        )
    # A study written on Windows must open on a cluster.
    return Path(file.replace("\\", "/")).expanduser().as_posix()


def find_files(reference: str, folders: Sequence[Path]) -> list[Found]:
    """The files that fit a name or a pattern, from the first folder that has any.

    A plain name that is nowhere is returned in the first folder, so that reading it says so.
    """
    file, sheet = split_sheet(reference)
    file = plain_name(file)
    for folder in folders:
        if (folder / file).exists():
            return [Found(folder / file, file, None, sheet)]
        if not is_pattern(file):
            continue
        fitting = (n for n in matching_files(folder, file) if values_in(n, file, (), n) is not None)
        names = list(islice(fitting, MAX_FILES + 1))
        if len(names) > MAX_FILES:
            raise SizeError(f"{reference}: more than {MAX_FILES:,} files fit; narrow the pattern.")
        if names:
            return [Found(folder / n, n, file, sheet) for n in sorted(names, key=natural_order)]
    return [] if is_pattern(file) else [Found(folders[0] / file, file, None, sheet)]


def nothing_found(reference: str, folders: Sequence[Path]) -> InputError:
    pattern = Path(plain_name(split_sheet(reference)[0]))
    fixed = next(parent for parent in pattern.parents if not is_pattern(str(parent)))
    for folder in folders:
        if there := sorted(path.name for path in (folder / fixed).glob("[!.]*")):
            return InputError(
                f"No file fits the pattern {reference!r}; {folder / fixed} holds "
                f"{listing(there, most=4)}"
            )
    return InputError(
        f"No file fits the pattern {reference!r}: {listing(folder / fixed for folder in folders)} "
        "is missing or empty. If the files lie elsewhere, name their folder with --data-dir."
    )


def check_total_size(key: str, files: Sequence[Found]) -> None:
    paths = {found.path for found in files}
    if len(paths) > MAX_FILES:
        raise SizeError(f"`{key}` has {len(paths):,} files; the limit is {MAX_FILES:,}.")
    size = sum(path.stat().st_size for path in paths if path.is_file())
    if size > MAX_TABLE_BYTES:
        raise SizeError(
            f"The files of `{key}` hold {size / 1e6:,.0f} MB; the limit is "
            f"{MAX_TABLE_BYTES / 1e6:,.0f} MB. Keep fewer files, columns or points."
        )
