"""Reading the result that a run of a program left: one row of outputs, or a curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.base.names import listing
from kohdesign.simulators.log_tables import LoggedTable, logged_tables
from kohdesign.simulators.placeholders import Setting, fill
from kohdesign.tables.cells import parse_number
from kohdesign.tables.sheets import read_sheets
from kohdesign.tables.table import table_in

STDOUT, STDERR = "stdout.log", "stderr.log"
# Reading a file whole as a table takes some 60 times its size in memory. So a small file is read
# whole first, a larger one is searched first, and a large one is only searched.
_SMALL_BYTES, _LARGE_BYTES = 50_000, 2_000_000
_MOST_TABLES = 20  # of those in a log, the last so many are tried

Result = tuple[list[list[float]], list[str]]


@dataclass(frozen=True)
class ResultForm:
    """Where a run leaves its result, and which columns of it the study needs."""

    file: str | None  # in the run's folder; None for standard output
    outputs: Sequence[str]
    axis: Sequence[str]  # a curve's, or empty
    columns: Mapping[str, str | int]  # the file's title or position, where it is not the name
    factors: Mapping[str, float]

    @property
    def names(self) -> list[str]:
        return [*self.axis, *self.outputs]

    @property
    def key(self) -> list[object]:
        """The form as it is stored. A result with another key is read again, without a new run."""
        return [self.file, list(self.axis), list(self.outputs), self.columns, self.factors]

    def read(self, folder: Path, setting: Setting) -> Result:
        """Rows of the axis and the outputs, and notes. InputError says why there are none."""
        path = folder / fill(self.file or STDOUT, setting)
        if not path.is_file() or not (size := path.stat().st_size):
            raise InputError(f"it wrote no {path.name}" if self.file else "it printed no result")
        try:
            if size <= _SMALL_BYTES:
                return self._read_table(path)
        except InputError:
            if result := self._read_log(path):
                return result
            raise
        if result := self._read_log(path):
            return result
        with path.open("rb") as file:
            is_text = b"\0" not in file.read(1_000)  # unlike a workbook, or UTF-16
        if is_text and size > _LARGE_BYTES:
            raise InputError(f"{path}: no table with the columns {listing(self.names)}")
        return self._read_table(path)

    def _read_log(self, path: Path) -> Result | None:
        """The result in the one table of a log that has it, or None if the log has no table."""
        columns = [self.columns.get(name, name) for name in self.names]
        titles = [column for column in columns if isinstance(column, str)]
        tables = logged_tables(path, titles, 1 if titles else max(map(int, columns)))
        results, errors = {}, []
        for table in tables[-_MOST_TABLES:]:
            try:
                results[table.line] = self._read_logged(path, table)
            except InputError as error:
                errors.append(error)
        if len(results) > 1:
            raise InputError(
                f"{path}: the tables in lines {listing(results)} could each be the result; "
                "write it to a file of its own, and name that as `result`"
            )
        if errors and not results:
            raise errors[-1]
        return next(iter(results.values()), None)

    def _read_logged(self, path: Path, table: LoggedTable) -> Result:
        label = f"{path} (the table from line {table.line})"
        self._check_count(label, len(table.rows))
        if self.axis and table.stray_line:
            raise InputError(f"{label}: other text breaks it off, above line {table.stray_line}")
        with TemporaryDirectory() as scratch:
            alone = Path(scratch, "table")
            alone.write_text("".join([table.header, *table.rows]), "utf-8", "surrogateescape")
            try:
                rows, notes = self._read_table(alone)
            except InputError as error:
                raise InputError(str(error).replace(str(alone), label)) from None
        return rows, [note.replace(str(alone), label) for note in notes]

    def _read_table(self, path: Path) -> Result:
        names, notes = self.names, []
        if len(names) == 1 and (number := _bare_number(path)) is not None:
            values = np.array([[number]])
        else:
            table = table_in(read_sheets(path, names), names, aliases=self.columns)
            table.complete(self.axis)
            values = table.values(names)
            notes = [note for note in table.notes if ": skipped" not in note]  # a solver's talk
        self._check_count(str(path), len(values))
        finite = np.isfinite(values).any(axis=0)
        if lacking := [name for name, found in zip(names, finite, strict=True) if not found]:
            raise InputError(f"{path}: no finite value for {listing(lacking)}")
        return (values * [self.factors.get(name, 1) for name in names]).tolist(), notes

    def _check_count(self, label: str, rows: int) -> None:
        if rows > 1 and not self.axis:
            raise InputError(
                f"{label}: {rows} rows, where one is expected; for a curve, give the study the "
                "key `curve`"
            )


def _bare_number(path: Path) -> float | None:
    """The number that is all of the file, since a single output needs no header."""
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
