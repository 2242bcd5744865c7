"""Calling a function with arrays where it allows that, and row by row where it does not."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

_ROWS_COMPARED = 3


class Vectorised:
    """The first call decides. One that takes arrays but mixes their rows goes by rows too."""

    def __init__(
        self, function: Callable[..., Any], names: Sequence[str], signature: inspect.Signature
    ) -> None:
        self.function, self.names, self.__signature__ = function, names, signature
        self.takes_arrays: bool | None = None

    def __call__(self, **keywords: Any) -> Any:
        if self.takes_arrays is None:
            self.takes_arrays = self._agrees_with_rows(keywords)
        return self.function(**keywords) if self.takes_arrays else self._by_rows(keywords)

    def _first(self, keywords: dict[str, Any], rows: slice) -> dict[str, Any]:
        return keywords | {name: keywords[name][rows].copy() for name in self.names}

    def _agrees_with_rows(self, keywords: dict[str, Any]) -> bool:
        some = self._first(
            keywords, slice(None, None, -(-len(keywords[self.names[0]]) // _ROWS_COMPARED))
        )
        try:
            together = _flat(self.function(**self._first(some, slice(None))))
        except Exception:
            return False
        try:
            apart = _flat(self._by_rows(some))
        except Exception:  # it takes nothing but arrays
            rows = range(len(some[self.names[0]]))
            singly = [_flat(self.function(**self._first(some, slice(k, k + 1)))) for k in rows]
            if not _same(together, np.sort(np.concatenate(singly))):
                raise ValueError(
                    "a row's result depends on the other rows in the call, which `emulate: false` "
                    "cannot allow"
                ) from None
            return True
        return _same(together, apart)

    def _by_rows(self, keywords: dict[str, Any]) -> Any:
        results, failure = [], None
        for row in zip(*(keywords[name].tolist() for name in self.names), strict=True):
            try:
                results.append(self.function(**keywords | dict(zip(self.names, row, strict=True))))
            except (ArithmeticError, ValueError) as error:  # the math module's way to say NaN
                results.append(None)
                failure = error
        example = next((result for result in results if result is not None), None)
        if example is None:
            raise failure or ValueError("it returned nothing")
        if isinstance(example, Mapping):
            return {key: [np.nan if r is None else r[key] for r in results] for key in example}
        missing = np.full(np.shape(example), np.nan)
        return np.array([missing if r is None else r for r in results]).reshape(len(results), -1)


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    """To within what an adaptive solver's steps may change."""
    return first.shape == second.shape and np.allclose(first, second, 1e-3, 0, equal_nan=True)


def _flat(result: Any) -> np.ndarray:
    """A result's numbers, in an order that does not depend on its form."""
    parts = [result[key] for key in result] if hasattr(result, "keys") else result
    return np.sort(np.asarray(parts, dtype=float).ravel())
