"""Calling a function with arrays where that gives the right results, and else row by row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Any, Literal

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.simulators.functions import ArrayFunction

Calling = Literal["arrays", "numbers", "arrays of one"]


@dataclass(frozen=True)
class Vectorised(ArrayFunction):
    """A function that the model calls itself, with rows in any order and of many draws at once.

    It may take single numbers only, or take arrays and answer in another order, as one does that
    sorts its times for an ODE solver. A test on `probe` decides how it is called.
    """

    probe: Array = field(compare=False)  # a few scattered settings, (rows, names)

    def _call(self, points: Array) -> Any:
        return self._call_with(self._calling, points)

    @cached_property
    def _calling(self) -> Calling:
        # With a row that comes back, no column is in order.
        mixed = self.probe[[*range(len(self.probe)), 0]]
        together = self._attempt("arrays", mixed)
        if (apart := self._attempt("numbers", mixed)) is not None:
            return "arrays" if _same(together, apart) else "numbers"
        if (apart := self._attempt("arrays of one", mixed)) is None:
            if together is None:
                return "numbers"  # the call itself will show why it fails
        elif _same(together, apart):
            return "arrays"
        elif together is None or any(map(self._agrees, _in_order(self.probe))):
            return "arrays of one"
        raise ValueError(
            "a row's result depends on the other rows in the call, which `emulate: false` "
            "cannot allow"
        )

    def _agrees(self, points: Array) -> bool:
        return _same(self._attempt("arrays", points), self._attempt("arrays of one", points))

    def _attempt(self, calling: Calling, points: Array) -> Array | None:
        try:
            return self._as_array(self._call_with(calling, points), len(points))
        except Exception:
            return None

    def _call_with(self, calling: Calling, points: Array) -> Any:
        if calling == "arrays":
            return super()._call(points)
        columns = self._arguments(points).values()
        cells = (each.tolist() if calling == "numbers" else each[:, None] for each in columns)
        rows = (dict(zip(self.names, row, strict=True)) for row in zip(*cells, strict=True))
        with self.function.active():
            return _by_rows(self.function.function, [row | dict(self.options) for row in rows])


def _by_rows(function: Callable[..., Any], rows: list[dict[str, Any]]) -> Any:
    """Call the function with each row's keywords, and gather the results as if of one call."""
    results, failure = [], None
    for row in rows:
        try:
            results.append(function(**row))
        except (ArithmeticError, ValueError) as error:  # the math module's way to say NaN
            results.append(None)
            failure = error
    example = next((result for result in results if result is not None), None)
    if example is None:
        raise failure or ValueError("it returned nothing")

    def gathered(part: Callable[[Any], Any]) -> Any:
        missing = np.full(np.shape(part(example)), np.nan)
        return np.array([missing if r is None else part(r) for r in results]).reshape(len(rows), -1)

    if isinstance(example, Mapping) or hasattr(example, "columns"):
        return {key: gathered(itemgetter(key)) for key in example}
    return gathered(lambda result: result)


def _in_order(points: Array) -> tuple[Array, Array]:
    """Settings with every column rising, and falling. Sorting leaves one of the two as it is."""
    rising = np.sort(points, axis=0)
    return rising, rising[::-1]


def _same(first: Array | None, second: Array | None) -> bool:
    """Whether two results agree row by row, to within what an adaptive solver's steps change.

    That is 0.1% of a value, but at most 1% of the column's range, lest an offset hide a swap.
    """
    if first is None or second is None:
        return False
    one, other = np.ma.masked_invalid(first), np.ma.masked_invalid(second)
    allowed = np.minimum(1e-3 * abs(other), 1e-2 * other.ptp(axis=0)) + 1e-12 * abs(other)
    same_gaps = np.array_equal(np.ma.getmaskarray(one), np.ma.getmaskarray(other))
    return same_gaps and bool(np.ma.filled(abs(one - other) <= allowed, True).all())
