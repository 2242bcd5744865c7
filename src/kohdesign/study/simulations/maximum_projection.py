"""Further runs that fill the gaps between those that are there."""

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.study.points.generated import runs_from_unit
from kohdesign.study.schema.spec import StudySpec

_POOL = 4096


def gap_runs(spec: StudySpec, present: Array, count: int, rng: np.random.Generator) -> Array:
    """Choose `count` settings far from those `present`. Both are (runs, inputs + parameters)."""
    from scipy.stats import qmc

    dimensions = len(spec.varying) + len(spec.parameters)
    unit = qmc.Sobol(dimensions, rng=rng).random_base2(max(_POOL - 1, 4 * count).bit_length())
    pool = runs_from_unit(unit, spec)
    return pool[least_crowded(pool, present, count)]


def least_crowded(pool: Array, present: Array, count: int) -> list[int]:
    """The rows of `pool` that each add least to Σ 1 / Π (x − y)², over all pairs of runs.

    This is the maximum projection criterion (Joseph, Gul and Ba, 2015), which spreads the runs in
    every subset of the columns too. Columns are measured by rank in the pool, so that their
    scales do not matter.
    """
    ordered = np.sort(pool, axis=0).T

    def ranks(points: Array) -> Array:
        pairs = zip(ordered, points.T, strict=True)
        below = [sum(np.searchsorted(a, b, side) for side in ("left", "right")) for a, b in pairs]
        return np.column_stack(below) / (2 * len(pool))

    unit = ranks(pool)
    # Whole numbers and levels must repeat, so sharing one counts as being a step apart.
    steps = np.array([1 / len(np.unique(column)) for column in ordered])
    crowding = np.full(len(pool), -np.inf)  # its logarithm

    def add(point: Array) -> None:
        gaps = np.abs(unit - point)
        closeness = np.where(gaps.any(axis=1), -2 * np.log(gaps + steps).sum(axis=1), 1e9)
        np.logaddexp(crowding, closeness, out=crowding)

    for point in ranks(present):
        add(point)
    chosen = []
    for _ in range(count):
        chosen.append(best := int(crowding.argmin()))
        add(unit[best])
        crowding[best] = np.inf
    return chosen
