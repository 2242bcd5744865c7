"""A user's function of one run at a time, as a map from (rows, names) to (rows, outputs)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import setting_phrase
from kohdesign.simulators.functions import ArrayFunction
from kohdesign.simulators.returned import as_curve, as_single_values
from kohdesign.simulators.workers import Workers

# How the math module, and most models, say that they have no value here.
_NO_VALUE = (ArithmeticError, ValueError)
_NO_COINCIDENCE = 100  # a result as long as an axis of so many positions was made for them


@dataclass(frozen=True)
class SingleRuns(ArrayFunction):
    """A function that is called once for each run, on several cores where that pays.

    A run that raises ValueError or ArithmeticError is NaN, unless all of them do.
    """

    # With a curve's range, the last name is its axis, and the rows of one setting are one run.
    axis_range: tuple[float, float] | None = None
    plain: bool = True  # whether the settings are plain numbers, or arrays of equal values
    workers: Workers = field(default_factory=Workers, compare=False, repr=False)
    _whole_lengths: set[int] = field(default_factory=set, compare=False, repr=False)  # so far

    def __call__(self, points: Array) -> Array:
        self.check_signature()
        values = np.full((len(points), len(self.outputs)), np.nan)
        if not len(points):
            return values
        failures: list[tuple[BaseException, Array]] = []
        if self.axis_range is None:
            values = self.workers.map(self._single_values, points, self.function, failures)
        else:
            rows, settings, axes, places = zip(*self._curves(points), strict=True)
            runs = np.fromiter(zip(settings, axes, strict=True), object)
            curves = self.workers.map(self._solve_curves, runs, self.function, failures)
            for own, curve, place in zip(rows, curves, places, strict=True):
                values[own[place < len(curve)]] = curve[place[place < len(curve)]]
            self._check_lengths(curves, axes)
        if failures and np.isnan(values).all():
            raise self._failure(*failures[0])
        return values

    def attempt(self, points: Array) -> Array | None:
        try:
            return self(points)
        except InputError:
            return None

    def _single_values(self, points: Array, failures: list[Any]) -> Array:
        function, results = partial(self.function.function, **self.options), []
        failed: list[int] = []
        for keywords in self._keywords(points):
            try:
                results.append(function(**keywords))
            except (Exception, SystemExit) as error:
                failed.append(len(results) + len(failed))
                self._note(error, points[failed[-1]], failures)
        values = np.full((len(points), len(self.outputs)), np.nan)
        if results:
            rows = np.delete(np.arange(len(points)), failed)
            values[rows] = self._converted(as_single_values, results, self.outputs)
        return values

    def _solve_curves(self, runs: NDArray[np.object_], failures: list[Any]) -> NDArray[np.object_]:
        """For each (first row, positions), the curves as (positions reached, outputs)."""
        function, curves = partial(self.function.function, **self.options), []
        firsts = np.array([first for first, _ in runs])
        for (first, axis), keywords in zip(runs, self._keywords(firsts), strict=True):
            if not self.plain:
                keywords = {name: value.repeat(len(axis)) for name, value in keywords.items()}
            try:
                result = function(**keywords | {self.names[-1]: axis.copy()})
            except (Exception, SystemExit) as error:
                self._note(error, first, failures)
                result = np.nan
            if isinstance(result, float) and np.isnan(result):
                curves.append(np.empty((0, len(self.outputs))))
            else:
                curves.append(self._converted(as_curve, result, self.outputs, len(axis)))
        return np.fromiter(curves, object)

    def _keywords(self, points: Array) -> Iterator[dict[str, Any]]:
        columns = self._arguments(points).values()
        cells = (each.tolist() if self.plain else each[:, None] for each in columns)
        return map(dict, map(zip, repeat(self.names), zip(*cells, strict=True)))

    def _curves(self, points: Array) -> Iterator[tuple[NDArray[np.intp], Array, Array, Any]]:
        """Each run's rows, the first of them, its rising axis, and the rows' places on that.

        The axis always has both ends of the range. A solver takes its initial condition at the
        first position, and its steps would otherwise depend on which positions are wanted.
        """
        assert self.axis_range is not None
        positions, (low, high) = points[:, -1].copy(), self.axis_range
        for end in self.axis_range:  # scaling may have moved it past the solver's own span
            positions[np.isclose(positions, end, 1e-12, 1e-14 * (high - low))] = end

        @cache
        def axis_of(wanted: bytes) -> tuple[Array, NDArray[np.intp]]:
            axis = np.union1d(np.frombuffer(wanted), [low, high])
            if len(axis) == len(self.outputs) > 1:  # a square result could be read both ways
                axis = np.insert(axis, 1, axis[:2].mean())
            return axis, np.searchsorted(axis, np.frombuffer(wanted))

        order = np.lexsort(points.T[::-1])
        starts = np.flatnonzero(np.diff(points[order, :-1], axis=0).any(axis=1)) + 1
        for rows in np.split(order, starts):
            yield rows, points[rows[0]], *axis_of(positions[rows].tobytes())

    def _check_lengths(self, curves: NDArray[np.object_], axes: tuple[Array, ...]) -> None:
        """Refuse results that are all too short: they may be at the solver's own steps."""
        lengths = [(len(c), len(axis)) for c, axis in zip(curves, axes, strict=True) if len(c)]
        whole = {found for found, wanted in lengths if found == wanted}
        self._whole_lengths.update(whole)
        if lengths and not whole and max(self._whole_lengths, default=0) < _NO_COINCIDENCE:
            raise InputError(
                f"{self.function.label}, called for one run, returned {lengths[0][0]} values for "
                f"{lengths[0][1]} positions of {self.names[-1]}. Give the solver those positions "
                "(`t_eval`), and return NaN for any that it does not reach."
            )

    def _converted(self, convert: Any, *arguments: Any) -> Array:
        try:
            return convert(*arguments)
        except ValueError as error:
            label = self.function.label
            raise InputError(f"{label}, called for one run, returned {error}") from None

    def _note(self, error: BaseException, point: Array, failures: list[Any]) -> None:
        if not isinstance(error, _NO_VALUE):
            raise self._failure(error, point) from error
        failures[:] = failures or [(error, point)]

    def _failure(self, error: BaseException, point: Array) -> InputError:
        count = len(self.names) - (self.axis_range is not None)
        setting = setting_phrase(self.names[:count], point[:count], self.levels)
        return InputError(f"{self.function.failure(error)} (called for one run, at {setting})")
