"""What a user's function returns, as an array (rows, outputs). A ValueError says what is amiss."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.names import fold, listing


def as_rows(result: Any, outputs: Sequence[str], rows: int) -> Array:
    """The result of a call with arrays: a row for each of their entries."""
    result, count = _in_order(result, outputs), len(outputs)
    if isinstance(result, tuple) and len(result) == count:
        parts = zip(result, outputs, strict=True)
        return np.hstack([_shaped(part, rows, [name]) for part, name in parts])
    return _shaped(result, rows, outputs)


def as_single_values(results: Sequence[Any], outputs: Sequence[str]) -> Array:
    """The results of calls for one value of each output: a row for each call."""
    if not isinstance(results[0], float | tuple):
        results = [_in_order(result, outputs) for result in results]
    try:
        values = _numbers(results, outputs)
    except ValueError:  # they differ in shape, or one of them is at fault
        values = np.empty(0)
    if values.size != len(results) * len(outputs):
        values = np.array([_single_values(result, outputs) for result in results])
    return values.reshape(len(results), len(outputs))


def as_curve(result: Any, outputs: Sequence[str], positions: int) -> Array:
    """One run's curves. They have fewer rows than `positions` if the solver stopped early."""
    values, count = _numbers(_in_order(result, outputs), outputs), len(outputs)
    shape, values = values.shape, np.atleast_2d(values.squeeze() if values.ndim > 2 else values)
    if values.shape != (positions, count) and len(values) == count:
        values = values.T  # as `solve_ivp` has them
    if not shape or values.shape[1:] != (count,) or len(values) > positions:
        expected = (positions,) if count == 1 else (count, positions)
        raise ValueError(f"the shape {shape} for {listing(outputs)}; expected {expected}")
    return values


def _in_order(result: Any, outputs: Sequence[str]) -> Any:
    """A result with names as a tuple in the order of the outputs, and any other as it is."""
    if not isinstance(result, Mapping) and not hasattr(result, "columns"):
        is_record = hasattr(result, "keys") and all(name in result for name in outputs)
        if not is_record:  # such as a pandas Series whose index is not the outputs
            return result
    try:
        return tuple(result[name] for name in outputs)
    except LookupError:
        # Where two outputs differ only in case, neither may stand for the other.
        keys = {fold(str(key)): key for key in result if key not in outputs}
    if missing := [name for name in outputs if name not in result and fold(name) not in keys]:
        raise ValueError(f"no {listing(map(repr, missing))}, only {listing(result)}")
    return tuple(result[name if name in result else keys[fold(name)]] for name in outputs)


def _single_values(result: Any, outputs: Sequence[str]) -> Array:
    if isinstance(result := _in_order(result, outputs), tuple):
        values = np.concatenate([_numbers(part, outputs).ravel() for part in result])
    else:
        values = _numbers(result, outputs)
    if values.size == len(outputs):
        return values.ravel()
    if values.size and np.isnan(values).all():  # one NaN for the whole run
        return np.full(len(outputs), np.nan)
    raise ValueError(f"{values.size} values for {listing(outputs)}; expected {len(outputs)}")


def _numbers(result: Any, outputs: Sequence[str]) -> Array:
    if result is None:
        raise ValueError(f"nothing for {listing(outputs)}")
    try:
        if np.ma.isMaskedArray(result):
            result = np.where(np.ma.getmaskarray(result), np.nan, result)
        values = np.asarray(result)
        if values.dtype.kind == "c":
            raise TypeError("they are complex")
        if values.dtype == object and all(each is None for each in values.flat):
            raise TypeError("they are None")
        return values.astype(float)
    except (TypeError, ValueError) as error:
        cause = f"values that are not real numbers for {listing(outputs)} ({error})"
        raise ValueError(cause) from None


def _shaped(result: Any, rows: int, outputs: Sequence[str]) -> Array:
    values, columns = _numbers(result, outputs), len(outputs)
    expected = (rows,) if columns == 1 else (rows, columns)
    if values.shape not in (expected, (rows, columns)):
        raise ValueError(f"the shape {values.shape} for {listing(outputs)}; expected {expected}")
    return values.reshape(rows, columns)
