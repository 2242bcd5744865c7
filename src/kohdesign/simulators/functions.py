"""A user's function of named arrays as a map between arrays, with errors that name the cause."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import listing, setting_phrase
from kohdesign.simulators.returned import as_rows
from kohdesign.simulators.user_code import Function


@dataclass(frozen=True)
class ArrayFunction:
    """A function of one array per name, as a map from (rows, names) to (rows, outputs)."""

    function: Function
    names: Sequence[str]
    outputs: Sequence[str]
    options: Mapping[str, Any]  # further keyword arguments
    levels: Mapping[str, Sequence[str]]  # by categorical name; `points` holds their codes
    integers: Sequence[str]

    def __call__(self, points: Array) -> Array:
        self.check_signature()
        try:
            result = self._call(points)
        except (Exception, SystemExit) as error:
            raise InputError(self._explain_failure(points, error)) from error
        try:
            return as_rows(result, self.outputs, len(points))
        except ValueError as error:
            raise InputError(
                f"{self.function.label}, called with arrays of {len(points)} values for "
                f"{listing(self.names, 50)}, returned {error}"
            ) from None

    def attempt(self, points: Array) -> Array | None:
        """The function's values, or None if it fails. No further call is spent on the cause."""
        try:
            return as_rows(self._call(points), self.outputs, len(points))
        except (Exception, SystemExit):
            return None

    def check_signature(self) -> None:
        keywords = [*self.names, *self.options]
        try:
            self.function.signature.bind(**dict.fromkeys(keywords))
        except TypeError as error:
            raise InputError(
                f"{self.function.label} must take {listing(keywords, 50)} by keyword: {error}"
            ) from None

    def _arguments(self, points: Array) -> dict[str, NDArray[Any]]:
        """A column for each name, copied because a function may change it in place."""
        columns: dict[str, NDArray[Any]] = dict(zip(self.names, points.T.copy(), strict=True))
        for name in columns.keys() & {*self.levels, *self.integers}:
            whole = np.rint(columns[name]).astype(np.int64)
            columns[name] = np.array(self.levels[name])[whole] if name in self.levels else whole
        return columns

    def _call(self, points: Array) -> Any:
        return self.function(**self._arguments(points), **self.options)

    def _error_at(self, points: Array) -> BaseException | None:
        try:
            self._call(points)
        except (Exception, SystemExit) as error:
            return error
        return None

    def _explain_failure(self, points: Array, error: BaseException) -> str:
        # Halving finds a failing row for about the cost of one more call on all of them.
        start, stop = 0, len(points)
        while stop - start > 1:
            middle = (start + stop) // 2
            start, stop = (
                (start, middle) if self._error_at(points[start:middle]) else (middle, stop)
            )
        alone = self._error_at(points[start:stop])
        if alone is not None and type(alone) is type(error):
            setting = setting_phrase(self.names, points[start], self.levels)
            return f"{self.function.failure(alone)} (in row {start + 1}, at {setting})"
        return (
            f"{self.function.failure(error)} (called with one array of {len(points)} values for "
            f"each of {listing(self.names, 50)})"
        )
