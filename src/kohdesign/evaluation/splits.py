"""A finished data set, divided by whole settings: a start, a pool to pick from, and the test."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.model.runtime import derive_seed
from kohdesign.study.capacity import MAX_TARGET_VALUES
from kohdesign.study.curves import long_form
from kohdesign.study.study import Curve, Measurements, Study

FEWEST_SETTINGS = 7


@dataclass(frozen=True)
class Split:
    study: Study  # its field is the start, its candidates the pool, and its targets the test
    pool: Measurements
    held_out: Measurements

    @classmethod
    def of(cls, study: Study, seed: int) -> "Split":
        """Hold out a third of the settings, if so many may be targets. Start from inputs + 1."""
        field = study.field
        settings, setting = np.unique(field.inputs, axis=0, return_inverse=True)
        count = len(settings)
        if count < FEWEST_SETTINGS:
            raise InputError(
                f"A replay needs results at {FEWEST_SETTINGS} or more different settings, and this "
                f"study's field table has {count}."
            )
        held = min(round(count / 3), MAX_TARGET_VALUES // len(study.spec.outputs))
        first = max(2, min(settings.shape[1] + 1, count // 4))
        order = np.random.default_rng(derive_seed(seed, "split")).permutation(count)
        parts = [np.sort(part) for part in np.split(order, [held, held + first])]
        held_out, start, pool = (field.select(np.isin(setting.ravel(), part)) for part in parts)
        roles = {"candidates": "the pool", "targets": "the held-out settings"}
        known = replace(
            study,
            spec=study.spec.but(seed=seed, observed=[], **roles),
            field=start,
            candidates=settings[parts[2]],
            targets=settings[parts[0]],
            pending=settings[:0],
            cost=None,
            failed=None,
        )
        return cls(known, pool, held_out)

    @property
    def start(self) -> int:
        """How many settings are measured before the first choice."""
        return len(np.unique(self.study.field.inputs, axis=0))

    def rounds(self, most: int) -> int:
        """The number of picks: at most two thirds of the pool, as taking all forces a tie."""
        return min(most, 2 * len(self.study.candidates) // 3)

    def measure(self, picks: list[int]) -> Measurements:
        """Every replicate, or curve, at these candidates."""
        same = self.pool.inputs[:, None] == self.study.candidates[picks]
        return self.pool.select(same.all(2).any(1))

    def truth(self, points: Array) -> Array:
        """The mean of the replicates at points of the start or the pool, (points, outputs).

        Curves are interpolated to a point's position, and are NaN past their ends.
        """
        field = self.study.field.joined(self.pool)
        inputs, values = field.inputs.shape[1], field.outputs
        found = np.full((len(points), values.shape[1]), np.nan)
        for k, point in enumerate(points):
            rows = np.flatnonzero((field.inputs == point[:inputs]).all(1))
            each = (
                values[rows]
                if field.curves is None
                else [_at(c, point[-1]) for c in field.curves[rows]]
            )
            found[k] = pd.DataFrame(each, columns=range(values.shape[1]), dtype=float).mean()
        return found


def _at(curve: Curve, position: float) -> list[float]:
    """A curve's outputs at a position, interpolated linearly."""
    seen = ~np.isnan(curve.values)
    return [
        np.interp(position, curve.positions[own], column[own], np.nan, np.nan)
        if own.any()
        else np.nan
        for own, column in zip(seen.T, curve.values.T, strict=True)
    ]


def points_of(field: Measurements) -> tuple[Array, Array]:
    """Every measured point, with a curve's position last, and its values; NaN where censored."""
    if field.curves is None:
        exact = True if field.beyond is None else field.beyond == 0
        return field.inputs, np.where(exact, field.outputs, np.nan)
    points = long_form(field)
    return np.column_stack([field.inputs[points.row], points.position]), points.values
