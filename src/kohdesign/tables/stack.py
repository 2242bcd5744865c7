"""Stacking the tables of several files into one."""

import re
from collections.abc import Sequence

import numpy as np

from kohdesign.tables.labels import to_labels
from kohdesign.tables.table import Table


def stack(tables: Sequence[Table], label: str) -> Table:
    """Join the rows, each with its file and number. A column that a file lacks is empty there."""
    if len(tables) == 1:
        return tables[0]

    def joined(part: str, missing: object) -> dict[str, np.ndarray]:
        each = [(getattr(table, part), len(table.rows)) for table in tables]
        names = dict.fromkeys(name for columns, _ in each for name in columns)
        return {
            name: np.concatenate([c[name] if name in c else np.full(n, missing) for c, n in each])
            for name in names
        }

    return Table(
        label,
        np.concatenate([table.rows for table in tables]),
        joined("columns", np.nan),
        _each_note_once(tables),
        {name: to_labels(list(words)) for name, words in joined("labels", "").items()},
        joined("flags", 0.0),
        np.concatenate([table.row_files for table in tables]),
    )


def _each_note_once(tables: Sequence[Table]) -> tuple[str, ...]:
    alike: dict[str, list[str]] = {}
    for table in tables:
        for note in table.notes:
            gist = re.sub(r"^, rows? [\d, ]+(and [\d,]+ more)?", "", note.removeprefix(table.label))
            alike.setdefault(gist, []).append(note)
    return tuple(
        first + (f" Likewise in {len(rest):,} more." if rest else "")
        for first, *rest in alike.values()
    )
