"""The `truth`: a function or table that plays the real process in a simulated campaign."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.simulators.functions import ArrayFunction
from kohdesign.study.checks import check_kinds
from kohdesign.study.curves import along, as_objects, even_positions
from kohdesign.study.files.references import References
from kohdesign.study.kinds import coordinates, phrase
from kohdesign.study.points.generated import from_unit
from kohdesign.study.points.hypercube import maximin_hypercube
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Curve, Measurements, Truth
from kohdesign.tables.table import Table

# In units of an input's range: a grid point and its typed value differ by rounding.
_SAME_SETTING = 1e-9


def load_truth(sources: References, needed: Array) -> Truth | None:
    """Open the study's truth. A table must cover `needed`, the candidates and targets."""
    spec = sources.spec
    if spec.truth is None:
        return None
    values: Callable[[Array], Array]
    if spec.truth.function is not None:
        names = [*spec.inputs, *spec.axis]
        values = FunctionTruth(sources.array_function("truth.function", names, {}), spec)
    else:
        table = sources.table("truth.table")
        values = TableTruth(table, spec, sources.notes)
        values.check(needed, sources.notes)
    noise = spec.truth.noise_sd
    by_name = noise if isinstance(noise, dict) else dict.fromkeys(spec.outputs, noise)
    return Truth(values, np.array([by_name.get(name, 0.0) for name in spec.outputs]))


@dataclass(frozen=True)
class FunctionTruth:
    function: ArrayFunction
    spec: StudySpec

    def __call__(self, points: Array) -> Array:
        if len(points) == 0:
            return np.empty((0, len(self.function.outputs)))
        values = self.function(points)
        bad = ~np.isfinite(values).all(axis=1)
        if bad.any():
            setting = phrase(self.spec, points[bad][0], self.function.names)
            raise InputError(f"{self.function.function.label} is not finite at {setting}")
        return values


class TableTruth:
    """A table's rows, with replicates averaged, and an interpolant between them."""

    def __init__(self, table: Table, spec: StudySpec, notes: list[str]) -> None:
        self.label, self.spec = table.label, spec
        inputs, outputs = table.complete([*spec.inputs]), table.values(spec.outputs)
        table.reject(np.isinf(outputs), spec.outputs, "the value is infinite")
        check_kinds(table, spec)
        known = ~np.isnan(outputs)
        for name, column in zip(spec.outputs, known.T, strict=True):
            if not column.any():
                raise InputError(f"{table.label}: the column {name!r} has no values")
        used = known.any(axis=1)
        if not used.all():
            notes.append(f"{table.place(~used)}: left out of the truth, with no outputs.")
        self.inputs, group = np.unique(inputs[used], axis=0, return_inverse=True)
        if len(self.inputs) < used.sum():
            notes.append(f"{table.label}: rows with the same setting are averaged for the truth.")
        sums, counts = np.zeros((2, len(self.inputs), len(spec.outputs)))
        np.add.at(sums, group.ravel(), np.nan_to_num(outputs[used]))
        np.add.at(counts, group.ravel(), known[used])
        self.outputs = sums / np.where(counts > 0, counts, np.nan)

    def scaled(self, points: Array) -> Array:
        """The inputs that vary, each on [0, 1]."""
        return coordinates(self.spec, points)

    def __call__(self, points: Array) -> Array:
        values = self._listed(points)
        for column in range(values.shape[1]):
            between = np.isnan(values[:, column])
            if between.any():
                values[between, column] = self._interpolate(column, points[between])
        return values

    def check(self, points: Array, notes: list[str]) -> None:
        self(points)
        between = np.isnan(self._listed(points)).any(axis=1).sum()
        if between and self.scaled(points).shape[1] > 1:
            notes.append(
                f"{self.label}: {between} of the candidates and targets are not in the table, so "
                "their truth is interpolated by a thin-plate spline."
            )

    def _listed(self, points: Array) -> Array:
        """The table's values at the points that it lists; NaN elsewhere."""
        from scipy.spatial import KDTree

        if self.scaled(points).shape[1] == 0:
            return np.tile(np.nanmean(self.outputs, axis=0), (len(points), 1))
        distance, row = KDTree(self.scaled(self.inputs)).query(self.scaled(points))
        return np.where(distance[:, None] <= _SAME_SETTING, self.outputs[row], np.nan)

    def _interpolate(self, column: int, points: Array) -> Array:
        from scipy.interpolate import PchipInterpolator, RBFInterpolator
        from scipy.linalg import orth

        name, known = self.spec.outputs[column], ~np.isnan(self.outputs[:, column])
        knots, values = self.scaled(self.inputs[known]), self.outputs[known, column]
        at = self.scaled(points)
        # Each input's level columns sum to a constant, which the spline's linear part has too.
        if self.spec.levels and len(knots) > 1:
            basis = orth((knots - knots[0]).T)
            knots, at = knots @ basis, at @ basis
        beyond = ((at < knots.min()) | (at > knots.max()))[:, 0]
        if knots.shape[1] == 1 and beyond.any():
            raise InputError(
                f"{self.label}: the truth of {name!r} is needed at "
                f"{phrase(self.spec, points[beyond][0])}, beyond the table's "
                "values; extend the table, or narrow the `range` of the candidates and targets"
            )
        try:
            if knots.shape[1] == 1:
                order = np.argsort(knots[:, 0])
                return PchipInterpolator(knots[order, 0], values[order])(at[:, 0])
            return RBFInterpolator(knots, values)(at)
        except (ValueError, np.linalg.LinAlgError) as error:
            raise InputError(
                f"{self.label}: {name!r} cannot be interpolated from these rows ({error})"
            ) from None


def initial_measurements(
    spec: StudySpec, truth: Truth, count: int, rng: np.random.Generator
) -> Measurements:
    """Noisy values at a maximin Latin hypercube, or at the distinct table rows nearest to one."""
    varying = len(spec.varying)
    unit = maximin_hypercube(count, varying, rng)
    if isinstance(table := truth.values, TableTruth):
        from scipy.optimize import linear_sum_assignment
        from scipy.spatial.distance import cdist

        if count > len(table.inputs):
            raise InputError(
                f"field.maximin: {count} measurements are asked for, but {table.label} has only "
                f"{len(table.inputs)} distinct settings"
            )
        wanted = table.scaled(from_unit(unit, spec))
        _, rows = linear_sum_assignment(cdist(wanted, table.scaled(table.inputs), "sqeuclidean"))
        inputs, outputs = table.inputs[rows], table.outputs[rows]
    else:
        inputs = from_unit(unit, spec)
        if spec.curve:
            return noisy_curves(spec, truth, inputs, rng)
        outputs = truth.values(inputs)
    noisy = outputs + truth.noise_sd * rng.standard_normal(outputs.shape)
    return Measurements(inputs, noisy, np.full(outputs.shape, np.nan))


def noisy_curves(
    spec: StudySpec, truth: Truth, inputs: Array, rng: np.random.Generator
) -> Measurements:
    """A curve at each setting, measured at the positions of the predictions."""
    assert spec.curve is not None
    positions = even_positions(spec.curve)
    shape = (len(inputs), len(positions), len(spec.outputs))
    exact = truth.values(along(inputs, positions)).reshape(shape)
    noisy = exact + truth.noise_sd * rng.standard_normal(shape)
    curves, means = as_objects([Curve(positions, each) for each in noisy]), noisy.mean(axis=1)
    return Measurements(inputs, means, np.full(means.shape, np.nan), curves=curves)
