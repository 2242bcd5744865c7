"""Matching the study's names to a header's columns."""

import re
from collections.abc import Collection, Sequence

from kohdesign.base.errors import InputError
from kohdesign.base.names import case_twins, fold, listing, nearest
from kohdesign.tables.dialects import is_number, only_numbers
from kohdesign.tables.header import Header, unmarked

_SD_WORDS = ("sd", "std", "stdev", "stddev", "sigma", "se", "sem", "err", "error", "uncertainty")


def find_columns(
    header: Header,
    required: Sequence[str],
    optional: Sequence[str],
    notes: list[str],
    twins: Collection[str] = (),
) -> dict[str, int]:
    """Each name's column index. A required name that is missing or ambiguous is refused.

    Case counts for names that nothing else tells apart: those asked for here, and the `twins`.
    """
    twins = {*twins, *case_twins([*required, *optional])}
    titles, columns = header.titles, {}
    if header.row_names:
        notes.append(f"{header.place}: the first column has no title, and is taken for row names.")
    for name in (*required, *optional):
        matches = header.matches(name, keep_case=name in twins)
        exact = [index for index in matches if titles[index] == header.aliases.get(name, name)]
        if len(matches) > 1 and len(exact) != 1:
            both = " and ".join(f"{index + 1} ({titles[index]!r})" for index in matches)
            raise InputError(f"{header.place}: columns {both} could each be {name!r}; keep one")
        if matches:
            columns[name] = index = (exact or matches)[0]
            as_asked = name in header.aliases or unmarked(titles[index]) == fold(name)
            if len(matches) > 1 or not as_asked:
                which = f"column {index + 1} ({titles[index]!r})"
                notes.append(f"{header.place}: {which} is read as {name!r}.")
    spare = [title for index, title in enumerate(titles) if title and index not in columns.values()]
    asked = [*required, *(name for name in optional if required and name in header.aliases)]
    if missing := [name for name in asked if name not in columns]:
        raise InputError(_explain_missing(header, missing, spare))
    for name in optional:
        for title in spare:
            if name not in columns and _resembles(title, name):
                notes.append(f"{header.place}: {title!r} is ignored; name it {name!r} to use it.")
    return columns


def _resembles(title: str, name: str) -> bool:
    """Whether a spare column looks like an attempt at an optional one."""
    if name.endswith("_sd"):
        stem, letters = (re.sub(r"\W", "", fold(text)) for text in (name[:-3], title))
        return any(letters in (word, stem + word, word + stem) for word in _SD_WORDS)
    return fold(name) in fold(title)


def _explain_missing(header: Header, missing: Sequence[str], spare: Sequence[str]) -> str:
    def describe(name: str) -> str:
        title = header.aliases.get(name, name)
        similar = nearest(str(title), spare, cutoff=0.6)
        return f"{title!r} (is it {similar!r}?)" if similar else repr(title)

    present = listing((repr(title[:40]) for title in header.titles if title), most=20)
    if only_numbers(header.row) or all(map(is_number, header.row.cells)):
        example = ", ".join(f"{name}: {n}" for n, name in enumerate(missing, 1))
        present += f". If it has no header, give positions, as in `columns: {{{example}}}`"
    noun = "column" if len(missing) == 1 else "columns"
    return (
        f"{header.place}: missing {noun} {listing(map(describe, missing))}; "
        f"the header has {present or 'no names'}"
    )
