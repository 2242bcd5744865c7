"""Comparing the names that people type, and listing things in messages."""

import difflib
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

# Spaces, underscores, joining hyphens, and the invisible marks that come with pasted text.
_SEPARATORS = re.compile(r"[\s_\u200b-\u200f\u2060\ufeff]+|(?<=\w)-(?=\w)")


@lru_cache(maxsize=4096)
def fold(name: str, keep_case: bool = False) -> str:
    """Normalise a name for comparison: case, spaces, underscores and hyphens do not count."""
    plain = unicodedata.normalize("NFKC", name)
    # The apostrophe is how a header is kept from running as a formula.
    return _SEPARATORS.sub("", plain if keep_case else plain.casefold()).lstrip("'")


def case_twins(names: Iterable[str]) -> frozenset[str]:
    """The names that only their case tells from another, such as `T` and `t`."""
    counts = Counter(map(fold, distinct := set(names)))
    return frozenset(name for name in distinct if counts[fold(name)] > 1)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.0) -> str | None:
    """The known name most like `name`, if their similarity, from 0 to 1, reaches `cutoff`."""
    by_fold = {fold(other): other for other in known}
    matches = difflib.get_close_matches(fold(name), by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for an unknown name, with the nearest known one and all the choices."""
    known = list(known)
    if not known:
        return f"unknown {kind} {name!r}; there are none to choose from"
    return (
        f"unknown {kind} {name!r}; the nearest is {nearest(name, known)!r} "
        f"(known: {', '.join(known)})"
    )


def listing(items: Iterable[object], most: int = 10) -> str:
    """Join the first `most` items with commas, and count the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def rows_phrase(rows: Iterable[object]) -> str:
    rows = list(rows)
    return f"{'row' if len(rows) == 1 else 'rows'} {listing(rows)}"


def places_phrase(files: Iterable[str], rows: Iterable[int], most: int = 5) -> str:
    """Name rows by their files and numbers, as in `a.csv, rows 3, 7; b.csv, row 2`."""
    by_file: dict[str, list[int]] = {}
    for file, row in zip(files, rows, strict=True):
        by_file.setdefault(file, []).append(int(row))
    named = [f"{file}, {rows_phrase(sorted(each))}" for file, each in list(by_file.items())[:most]]
    rest = [f"and {len(by_file) - most:,} more files"] if len(by_file) > most else []
    return "; ".join(named + rest)


def setting_phrase(
    names: Iterable[str],
    values: Iterable[float],
    levels: Mapping[str, Sequence[str]] | None = None,
) -> str:
    """Name one setting, as in `load=4.2, solvent=water`."""
    return ", ".join(
        f"{name}={levels[name][round(value)]}"
        if levels and name in levels and not math.isnan(value)
        else f"{name}={value:.6g}"
        for name, value in zip(names, values, strict=True)
    )
