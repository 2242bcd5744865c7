"""A user's function of named arrays as a map between arrays, with errors that name the cause."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import fold, listing, setting_phrase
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
        keywords = [*self.names, *self.options]
        try:
            self.function.signature.bind(**dict.fromkeys(keywords))
        except TypeError as error:
            raise InputError(
                f"{self.function.label} must take {listing(keywords, 50)} by keyword: {error}"
            ) from None
        try:
            result = self._call(points)
        except (Exception, SystemExit) as error:
            raise InputError(self._explain_failure(points, error)) from error
        try:
            return self._as_array(result, len(points))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self.function.label}, called with arrays of {len(points)} values for "
                f"{listing(self.names, 50)}, returned {error}"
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

    def _takes_numbers(self, point: Array, error: BaseException) -> bool:
        """Whether a function such as math.sqrt refused the array, and not the values in it."""
        if not isinstance(error, TypeError):
            return False
        numbers = {name: column.item() for name, column in self._arguments(point[None]).items()}
        try:
            self.function(**numbers, **self.options)
        except (Exception, SystemExit):
            return False
        return True

    def _explain_failure(self, points: Array, error: BaseException) -> str:
        # Halving finds a failing row for about the cost of one more call on all of them.
        start, stop = 0, len(points)
        while stop - start > 1:
            middle = (start + stop) // 2
            start, stop = (
                (start, middle) if self._error_at(points[start:middle]) else (middle, stop)
            )
        alone = self._error_at(points[start:stop])
        setting = setting_phrase(self.names, points[start], self.levels)
        if type(alone) is type(error) and not self._takes_numbers(points[start], error):
            assert alone is not None
            return f"{self.function.failure(alone)} (in row {start + 1}, at {setting})"
        return (
            f"{self.function.failure(error)} (called with one array of {len(points)} values for "
            f"each of {listing(self.names, 50)}; if it takes single numbers, use numpy.vectorize)"
        )

    def _as_array(self, result: Any, rows: int) -> Array:
        count = len(self.outputs)
        if isinstance(result, Mapping) or hasattr(result, "columns"):
            keys = {fold(str(key)): key for key in result}
            if missing := [name for name in self.outputs if fold(name) not in keys]:
                raise ValueError(f"no {listing(map(repr, missing))}, only {listing(keys.values())}")
            result = tuple(result[n if n in result else keys[fold(n)]] for n in self.outputs)
        if isinstance(result, tuple) and len(result) == count:
            parts = zip(result, self.outputs, strict=True)
            return np.hstack([_shaped(part, rows, 1, f" for {name!r}") for part, name in parts])
        return _shaped(result, rows, count, f" for {listing(self.outputs)}")


def _shaped(result: Any, rows: int, columns: int, purpose: str) -> Array:
    if result is None:
        raise ValueError(f"nothing{purpose}")
    try:
        if np.iscomplexobj(result):
            raise TypeError("they are complex")
        values: Array = np.ma.filled(np.ma.array(result, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"values that are not real numbers{purpose} ({error})") from None
    expected = (rows,) if columns == 1 else (rows, columns)
    if values.shape not in (expected, (rows, columns)):
        raise ValueError(f"the shape {values.shape}{purpose}; expected {expected}")
    return values.reshape(rows, columns)
