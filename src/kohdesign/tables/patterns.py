"""File and sheet names such as `curves/*-{kelvin}K.csv`: * is anything, {name} is a value."""

import glob
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from kohdesign.base.errors import InputError
from kohdesign.base.names import fold, listing

_WILDCARD = re.compile(r"(\*+|\{[^{}/]+\})")
_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?"


def is_pattern(text: str) -> bool:
    return _WILDCARD.search(text) is not None


def names_in(pattern: str) -> list[str]:
    return [part[1:-1].strip() for part in _WILDCARD.findall(pattern) if part.startswith("{")]


def values_in(
    text: str, pattern: str, numeric: Collection[str], place: str
) -> dict[str, str] | None:
    """What each {name} stands for in `text`; None if the text does not fit the pattern.

    `numeric` holds the folded names that stand for numbers.
    """
    names = list(dict.fromkeys(names_in(pattern)))
    if match := re.fullmatch(_expression(pattern, names, numeric), text, re.IGNORECASE):
        return {name: match[f"g{index}"] for index, name in enumerate(names)}
    if re.fullmatch(_expression(pattern, names, ()), text, re.IGNORECASE):
        wanted = listing(f"{{{name}}}" for name in names if fold(name) in numeric)
        raise InputError(
            f"{place}: the name fits the pattern {pattern!r}, but has no number in place of "
            f"{wanted}; rename or move it, or narrow the pattern"
        )
    return None


def _expression(pattern: str, names: list[str], numeric: Collection[str]) -> str:
    parts: list[str] = []
    seen = set()
    for index, part in enumerate(_WILDCARD.split(pattern)):
        if index % 2 == 0:
            parts += [re.escape(part)] if part else []
        elif part.startswith("*"):
            parts.append("[^/]*?")
        elif (name := part[1:-1].strip()) in seen:
            parts.append(f"(?P=g{names.index(name)})")
        else:
            seen.add(name)
            # Right after a *, the dash in `run-12` is no minus sign.
            sign = "" if parts[-1:] == ["[^/]*?"] else "[-+]?"
            value = sign + _NUMBER if fold(name) in numeric else "[^/]+?"
            parts.append(f"(?P<g{names.index(name)}>{value})")
    return "".join(parts)


def matching_files(folder: Path, pattern: str) -> Iterator[str]:
    """The files that fit, relative to `folder`, without hidden files and Excel's lock files."""
    parts = _WILDCARD.split(pattern)
    wild = "".join("*" if index % 2 else glob.escape(part) for index, part in enumerate(parts))
    for name in glob.iglob(wild, root_dir=folder):  # noqa: PTH207 (Path.glob takes no full path)
        if (folder / name).is_file() and not Path(name).name.startswith("~$"):
            yield name.replace("\\", "/")


def natural_order(name: str) -> list[tuple[str, int]]:
    """A sort key that puts run_2 before run_10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", name)]
