"""Cells as words: the levels of an input, and labels such as a batch's."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.tables.cells import MISSING, parse_number

_INVISIBLE = re.compile(r"[\u200b-\u200f\u2060\ufeff]")


def as_label(cell: Any) -> str:
    """A cell's text as it was typed: a workbook stores 2 as 2.0, and a day as its midnight."""
    if isinstance(cell, bool | np.bool_):
        return str(cell).lower()
    if isinstance(cell, float | np.floating):
        return f"{cell:.15g}"
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else str(cell).strip()


def label_key(cell: Any) -> str:
    """Normalise a label for comparison. Unlike in a header, signs and hyphens count."""
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", as_label(cell))).casefold()
    # The apostrophe is how a cell is kept from running as a formula.
    return " ".join(text.strip().lstrip("'").replace("−", "-").split())


class Levels:
    """Finds a cell among an input's levels, by its text or else by its value as a number."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._by_text = {label_key(name): code for code, name in enumerate(names)}
        self._numbers = [parse_number(name).point for name in names]

    def find(self, cell: Any) -> int | None:
        if (code := self._by_text.get(label_key(cell))) is not None:
            return code
        values = [value for value in parse_number(cell) if value is not None]
        equal = [code for code, n in enumerate(self._numbers) if any(n == v for v in values)]
        return equal[0] if len(equal) == 1 else None

    def codes(self, cells: Sequence[Any], place: Callable[[int], str]) -> Array:
        """Each cell's position among the levels; NaN where it is missing."""
        found: dict[str, float] = {}
        labels = [as_label(cell) for cell in cells]
        for row, label in enumerate(labels):
            if label not in found:
                code = self.find(label)
                if code is None and label_key(label) not in MISSING | {"nat"}:
                    raise InputError(f"{place(row)}: {unknown('level', label, self.names)}")
                found[label] = np.nan if code is None else code
        return np.array([found[label] for label in labels], dtype=float)


def to_labels(cells: Sequence[Any]) -> NDArray[np.object_]:
    """Each label in its first spelling, and "" where it is missing."""
    first = dict.fromkeys(MISSING, "")
    texts = [as_label(cell) for cell in cells]
    spelling = {}
    for text in dict.fromkeys(texts):
        whole = re.sub(r"^(\d+)[.,]0$", r"\1", text)
        spelling[text] = first.setdefault(label_key(whole), whole)
    return np.array([spelling[text] for text in texts], dtype=object)
