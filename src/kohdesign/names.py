"""Comparing the names that people type, and listing things in messages."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

# Spaces, underscores, joining hyphens, and the invisible marks that come with pasted text.
_SEPARATORS = re.compile(r"[\s_\u200b-\u200f\u2060\ufeff]+|(?<=\w)-(?=\w)")


def fold(name: str) -> str:
    """The form in which two spellings of one name are equal."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    # The apostrophe is how a header is kept from running as a formula.
    return _SEPARATORS.sub("", plain).lstrip("'")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.0) -> str | None:
    by_fold = {fold(other): other for other in known}
    matches = difflib.get_close_matches(fold(name), by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    known = list(known)
    if not known:
        return f"unknown {kind} {name!r}; there are none to choose from"
    return (
        f"unknown {kind} {name!r}; the nearest is {nearest(name, known)!r} "
        f"(known: {', '.join(known)})"
    )


def listing(items: Iterable[object], most: int = 10) -> str:
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def rows_phrase(rows: Iterable[object]) -> str:
    rows = list(rows)
    return f"{'row' if len(rows) == 1 else 'rows'} {listing(rows)}"


def setting_phrase(names: Iterable[str], values: Iterable[float]) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in zip(names, values, strict=True))
