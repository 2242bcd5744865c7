"""The filled cells of one sheet, gathered without room for the empty ones between them."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import Any, NamedTuple

from kohdesign.tables.unreadable import merged

MAX_CELLS = 10_000_000  # of one sheet; a row counts up to its last filled cell


class TooLargeError(Exception):
    """The sheet is past a limit, and the rest of it is not read."""


class Area(NamedTuple):
    """A rectangle of cells. Rows and columns count from 1, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


class Grid:
    def __init__(self, most_rows: int) -> None:
        self.rows: dict[int, list[Any]] = {}
        self._most_rows = most_rows
        self._cells = 0
        self._numbers: list[int] = []
        self._columns: set[int] = set()

    def put(self, row: int, column: int, value: Any) -> None:
        if value is None or value == "":
            return
        cells = self.rows.setdefault(row, [])
        if (added := column - len(cells)) > 0:
            self._cells += added
            if self._cells > MAX_CELLS:
                raise TooLargeError(f"more than {MAX_CELLS:,} cells")
            if len(self.rows) > self._most_rows:
                raise TooLargeError(f"more than {self._most_rows:,} rows")
            cells.extend([None] * added)
        cells[column - 1] = value
        self._columns.add(column)

    def repeat(self, area: Area, value: Any) -> None:
        """Put one value in every cell of the area."""
        if (area.bottom - area.top + 1) * area.right > MAX_CELLS:
            raise TooLargeError(f"more than {MAX_CELLS:,} cells")
        for row in range(area.top, area.bottom + 1):
            for column in range(area.left, area.right + 1):
                self.put(row, column, value)

    def get(self, row: int, column: int) -> Any:
        cells = self.rows.get(row, [])
        return cells[column - 1] if column <= len(cells) else None

    def cover(self, area: Area, cell: Callable[[int, int], Any]) -> None:
        """Fill all but the area's first cell, in the rows and columns that hold anything."""
        if len(self._numbers) != len(self.rows):
            self._numbers = sorted(self.rows)
        first, last = bisect_left(self._numbers, area.top), bisect_right(self._numbers, area.bottom)
        columns = [n for n in range(area.left, area.right + 1) if n in self._columns]
        for row in self._numbers[first:last]:
            for column in columns:
                if (row, column) != (area.top, area.left):
                    self.put(row, column, cell(row, column))

    def merge(self, area: Area) -> None:
        if self.get(area.top, area.left) is not None:
            self.cover(area, lambda row, column: merged(row, column, (area.top, area.left)))


# Each sheet's name, and the function that fills a grid with its cells.
Contents = dict[str, Callable[[Grid], None]]
