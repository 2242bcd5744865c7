"""What a table's columns may hold besides numbers: levels, labels, `failed`, censored values."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from kohdesign.tables.labels import Levels

BELOW, ABOVE, FAILED = -1, 1, 2  # the flags: left-censored, right-censored, and no result
_CENSORED = re.compile(r"(?:(?P<below>[<≤⩽≦]=?|=<)|[>≥⩾≧]=?|=>)\s*(?P<value>[-+−–.,]*\d.*)")


@dataclass(frozen=True)
class ColumnTypes:
    """The columns that take more than plain numbers. Any column not named here is numeric."""

    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    labels: Collection[str] = ()  # free text, which may be empty
    outputs: Collection[str] = ()  # may hold `failed`
    censoring: bool = False  # whether outputs may also hold `<0.7` and `>200`
    twins: Collection[str] = ()  # the study has each in another case too, so their case counts

    @cached_property
    def finders(self) -> dict[str, Levels]:
        return {name: Levels(names) for name, names in self.levels.items()}

    @property
    def level_names(self) -> list[str]:
        return [level for names in self.levels.values() for level in names]

    def is_numeric(self, name: str) -> bool:
        return name not in self.levels and name not in self.labels

    def knows(self, name: str, cell: Any) -> bool:
        """Whether the cell is a word that has a meaning in this column."""
        if name in self.levels:
            return self.finders[name].find(cell) is not None
        return name in self.outputs and split_flag(cell)[0] != 0


NUMBERS = ColumnTypes()


def split_flag(cell: Any) -> tuple[int, Any]:
    """Split `<0.7` into (BELOW, "0.7"), `failed` into (FAILED, None), others into (0, cell)."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return 0, cell
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'")
    if text.casefold() in ("failed", "fail"):
        return FAILED, None
    if limit := _CENSORED.fullmatch(text):
        return BELOW if limit["below"] else ABOVE, limit["value"]
    return 0, cell
