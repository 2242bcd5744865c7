"""Latin hypercubes in the unit cube."""

from collections.abc import Iterable

import numpy as np

from kohdesign.base.arrays import Array

_MOST_STARTS = 50
_MOST_SWAPS = 3_000


def maximin_hypercube(
    count: int, dimensions: int, rng: np.random.Generator, spaced: Iterable[int] = ()
) -> Array:
    """A Latin hypercube whose closest points are far apart; `spaced` columns are a full grid.

    The best of several random hypercubes is improved by swaps within a column. SciPy's
    optimised hypercubes lower the L2 discrepancy instead, or lose the Latin property.
    """
    from scipy.spatial import KDTree

    spaced = list(spaced)

    def draw() -> Array:
        cells = rng.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
        unit = (cells + rng.random(cells.shape)) / count
        unit[:, spaced] = cells[:, spaced] / max(count - 1, 1)
        return unit

    def separation(unit: Array) -> float:
        return KDTree(unit).query(unit, k=2)[0][:, 1].min()

    if count < 2 or dimensions == 0:
        return draw()
    starts = min(_MOST_STARTS, max(1, 5_000 // count))
    unit = max((draw() for _ in range(starts)), key=separation)
    if dimensions > 1 and count > 2:
        _spread_by_swaps(unit, rng)
    return unit


def _spread_by_swaps(unit: Array, rng: np.random.Generator) -> None:
    """Keep each swap that lowers Σ distance⁻²⁰, the criterion of Morris and Mitchell (1995)."""
    count, dimensions = unit.shape

    def crowding(pair: list[int]) -> float:
        squares = np.square(unit[pair, None] - unit).sum(axis=-1)
        squares[:, pair] = np.inf  # a swap leaves the pair's own distance as it is
        return float((squares**-10.0).sum())

    swaps = min(_MOST_SWAPS, 20 * count * dimensions)
    for first, step, column in rng.integers([0, 1, 0], [count, count, dimensions], (swaps, 3)):
        pair = [first, (first + step) % count]
        before = crowding(pair)
        unit[pair, column] = unit[pair[::-1], column]
        if crowding(pair) >= before:
            unit[pair, column] = unit[pair[::-1], column]
