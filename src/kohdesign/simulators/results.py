"""What a run of a program left: one row of outputs, or a curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.base.names import listing
from kohdesign.simulators.placeholders import Setting, fill
from kohdesign.tables.cells import parse_number
from kohdesign.tables.sheets import read_sheets
from kohdesign.tables.table import table_in

STDOUT, STDERR = "stdout.log", "stderr.log"


@dataclass(frozen=True)
class ResultForm:
    file: str | None  # in the run's folder; None for standard output
    outputs: Sequence[str]
    axis: Sequence[str]  # a curve's, or empty
    columns: Mapping[str, str | int]  # the file's title or position, where it is not the name
    factors: Mapping[str, float]

    @property
    def key(self) -> list[object]:
        """A result that was read with another key is read again, without a new run."""
        return [self.file, list(self.axis), list(self.outputs), self.columns, self.factors]

    def read(self, folder: Path, setting: Setting) -> tuple[list[list[float]], list[str]]:
        """Rows of the axis and the outputs, and notes. InputError says why there are none."""
        path = folder / fill(self.file or STDOUT, setting)
        if not path.is_file() or not path.stat().st_size:
            raise InputError(f"it wrote no {path.name}" if self.file else "it printed no result")
        names, notes = [*self.axis, *self.outputs], []
        if len(names) == 1 and (number := _bare_number(path)) is not None:
            values = np.array([[number]])
        else:
            table = table_in(read_sheets(path, names), names, aliases=self.columns)
            table.complete(self.axis)
            values = table.values(names)
            notes = [note for note in table.notes if ": skipped" not in note]  # a solver's talk
        if len(values) > 1 and not self.axis:
            raise InputError(
                f"{path}: {len(values)} rows, where one is expected; for a curve, give the study "
                "the key `curve`"
            )
        finite = np.isfinite(values).any(axis=0)
        if lacking := [name for name, found in zip(names, finite, strict=True) if not found]:
            raise InputError(f"{path}: no finite value for {listing(lacking)}")
        return (values * [self.factors.get(name, 1) for name in names]).tolist(), notes


def _bare_number(path: Path) -> float | None:
    """A single output needs no header."""
    if path.stat().st_size > 100 or len(words := path.read_text("latin-1").split()) != 1:
        return None
    number = parse_number(words[0]).point
    return None if "," in words[0] else number


def log_end(folder: Path, lines: int = 5) -> list[str]:
    """The last lines of what the run printed: its errors if there are any."""
    for name in (STDERR, STDOUT):
        if (path := folder / name).is_file():
            with path.open("rb") as file:
                file.seek(max(0, path.stat().st_size - 2_000))
                text = file.read().decode("utf-8", "replace")
            if found := [line.rstrip()[-200:] for line in text.splitlines() if line.strip()]:
                return found[-lines:]
    return []
