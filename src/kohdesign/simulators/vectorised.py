"""Finding out whether a function takes all runs at once, as arrays, or one run at a time."""

import io
import time
from contextlib import redirect_stderr
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.simulators.functions import ArrayFunction
from kohdesign.simulators.single_runs import SingleRuns

_SLOW_SECONDS, _FEW_ROWS = 1.0, 3  # a slow function is tried alone at fewer rows
_QUICK_SECONDS = 0.03  # a quick one at many, since it may set only rare rows apart
_PROBE_ROWS = 6
_ROUGHLY = 0.1  # of the range: how far a solver's steps, if shared by all rows, may move one


@dataclass(frozen=True)
class Probed(ArrayFunction):
    """A function that is called with arrays where that gives each row its own result.

    It may instead take single runs only, or take arrays and answer in another order, as one does
    that sorts its times for an ODE solver. A test on `probe` decides, at the first call.
    """

    probe: Array = field(compare=False)  # scattered settings, (rows, names)
    axis_range: tuple[float, float] | None = None  # of a curve
    vectorized: bool | None = None  # what the study says, if anything
    exact: bool = False  # whether noise, and a slight effect of the other rows, are ruled out

    def __call__(self, points: Array) -> Array:
        calling = self._calling
        try:
            return (calling or self._arrays)(points)
        except InputError as error:
            if calling is not None:
                raise
            return self._one_at_a_time(points, error)

    def attempt(self, points: Array) -> Array | None:
        return (self._calling or self._arrays).attempt(points)

    @property
    def _arrays(self) -> ArrayFunction:
        return ArrayFunction(**self._shared)

    @property
    def _shared(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(ArrayFunction)}

    @cached_property
    def _singly(self) -> list[SingleRuns]:
        """The ways to call it for one run, the one with the fewest calls and plainest first."""
        ranges = dict.fromkeys([self.axis_range, None])
        return [
            SingleRuns(**self._shared, axis_range=ends, plain=plain)
            for ends in ranges
            for plain in (True, False)
        ]

    @cached_property
    def _calling(self) -> ArrayFunction | None:
        """How to call it, or None if no way works on the probe."""
        self.check_signature()
        if self.vectorized is not None:
            return self._arrays if self.vectorized else self._singly[0]
        with redirect_stderr(io.StringIO()):  # a wrong way may well make a solver complain
            return self._tested()

    def _tested(self) -> ArrayFunction | None:
        # With a row that comes back, no column is in order.
        few = self.probe[:_PROBE_ROWS]
        mixed, start = few[[*range(len(few)), 0]], time.perf_counter()
        together = self._arrays.attempt(mixed)
        seconds = time.perf_counter() - start
        some = slice(-_FEW_ROWS if seconds > _SLOW_SECONDS else 0, None)
        for single in self._singly:
            if (apart := single.attempt(mixed[some])) is not None and np.isfinite(apart).any():
                break
        else:
            if together is None:
                return None
            if (self.exact and np.isfinite(together).any()) or self._reorders(few):
                raise self._dependence()
            return self._arrays
        if together is None:
            return single
        if agree(together[some], apart):
            reorders = seconds < _QUICK_SECONDS and self._reorders(self.probe)
            return single if reorders else self._arrays
        if not self.exact and (_are_near(together, apart) or self._is_noisy()):
            return single if self._reorders(few) else self._arrays
        if single.plain or single.axis_range or self._sorts(single):
            return single
        raise self._dependence()

    def _reorders(self, points: Array) -> bool:
        """Whether the results fail to follow their rows into another order, beyond their noise.

        A solver's shared steps do not depend on the order. Each row comes twice, to show the noise.
        """
        order = np.random.default_rng(0).permutation(len(points))
        first, twice = map(self._arrays.attempt, (points, points[order.repeat(2)]))
        if first is None or twice is None:
            return False
        one, other, twin = map(np.ma.masked_invalid, (first[order], twice[::2], twice[1::2]))
        allowed = 4 * abs(other - twin).mean(axis=0) + 1e-4 * one.ptp(axis=0)
        excess = (abs(one - other) - 1e-12 * abs(one)).mean(axis=0) - allowed
        return bool(np.ma.filled(excess > 0, False).any())

    def _sorts(self, single: SingleRuns) -> bool:
        """Whether arrays give the right results once every column rises, or falls."""
        rising = np.sort(self.probe[:_PROBE_ROWS], axis=0)
        return any(
            agree(self._arrays.attempt(each), single.attempt(each))
            for each in (rising, rising[::-1])
        )

    def _is_noisy(self) -> bool:
        """Whether one setting gives values that go up and down, or that differ between calls."""
        first, second = (self._arrays.attempt(self.probe[[0] * rows]) for rows in (8, 8))
        if first is None or second is None:
            return False
        steps = np.diff(first, axis=0)
        wavers = ((steps > 0).any(axis=0) & (steps < 0).any(axis=0)).any()
        return bool(wavers or not np.array_equal(first, second, equal_nan=True))

    def _one_at_a_time(self, points: Array, with_arrays: InputError) -> Array:
        """Call it for single runs after all. If that fails too, either error may be the cause."""
        try:
            return self._singly[0](points)
        except InputError as alone:
            if repr(alone.__cause__) == repr(with_arrays.__cause__) != "None":
                raise with_arrays from with_arrays.__cause__
            raise InputError(f"{alone}\nNor does it take arrays: {with_arrays}") from alone

    def _dependence(self) -> InputError:
        return InputError(
            f"{self.function.label}: a row's result depends on the other rows in the call. Each "
            "row must be a run of its own, and the results in the order of the rows."
        )


def agree(first: Array | None, second: Array | None) -> bool:
    """Whether two results agree row by row, to within what an adaptive solver's steps change.

    That is 0.1% of a value, but at most 1% of the column's range, lest an offset hide a swap.
    """
    if first is None or second is None:
        return False
    one, other = np.ma.masked_invalid(first), np.ma.masked_invalid(second)
    spread = other.ptp(axis=0)
    allowed = np.minimum(1e-3 * abs(other), 1e-2 * spread) + 1e-12 * abs(other) + 1e-6 * spread
    same_gaps = np.array_equal(np.ma.getmaskarray(one), np.ma.getmaskarray(other))
    return same_gaps and bool(np.ma.filled(abs(one - other) <= allowed, True).all())


def _are_near(together: Array, apart: Array) -> bool:
    """Whether the last rows of `together` are `apart`, to within a small share of their range."""
    spread = np.ma.masked_invalid(together).ptp(axis=0)
    gaps = np.ma.masked_invalid(abs(together[-len(apart) :] - apart))
    return bool(np.ma.filled(gaps <= _ROUGHLY * spread, True).all())
