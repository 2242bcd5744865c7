"""Grids, Sobol points and Latin hypercubes. All are laid out in the unit cube and then scaled."""

from collections.abc import Iterable

import numpy as np

from kohdesign.arrays import Array
from kohdesign.study.spec import PointsSpec, Prior, Range, StudySpec

# Fixed, so that the points do not move with the study's seed; distinct, so that they differ.
_SOBOL_SEEDS = {"candidates": 1, "targets": 2}
_MOST_STARTS = 50
_MOST_SWAPS = 3_000


def count_points(points: PointsSpec, inputs: dict[str, Range]) -> int:
    varying = sum(low < high for low, high in (inputs | points.range).values())
    if points.sobol:
        return points.sobol if varying else 1
    return (points.grid or points.midpoints or 1) ** varying


def make_points(points: PointsSpec, inputs: dict[str, Range], role: str) -> Array:
    """(points, inputs). On a grid the last input changes fastest."""
    ranges = list((inputs | points.range).values())
    varying = sum(low < high for low, high in ranges)
    if varying == 0:
        unit = np.empty((1, 0))
    elif points.sobol:
        from scipy.stats import qmc

        engine = qmc.Sobol(varying, rng=_SOBOL_SEEDS[role])
        unit = engine.random_base2((points.sobol - 1).bit_length())[: points.sobol]
    else:
        count = points.grid or points.midpoints or 1
        with_ends = points.grid is not None and count > 1
        axes = [
            np.linspace(low, high, count)
            if with_ends and low < high
            else np.unique(low + (high - low) * (np.arange(count) + 0.5) / count)
            for low, high in ranges
        ]
        return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])
    return from_unit(unit, ranges)


def from_unit(unit: Array, ranges: Iterable[Range]) -> Array:
    """Scale one column of `unit` to each range that has a width; fill in the constant ones."""
    low, high = np.array(list(ranges)).T
    full = np.zeros((len(unit), len(low)))
    full[:, low < high] = unit
    return np.where(full == 1, high, low + full * (high - low))


def run_design(spec: StudySpec, rng: np.random.Generator) -> Array:
    """Where to run the simulator: (runs, inputs + parameters)."""
    assert spec.simulator is not None
    varying = [name for name, (low, high) in spec.inputs.items() if low < high]
    spaced = [varying.index(name) for name in spec.simulator.grid if name in varying]
    unit = maximin_hypercube(spec.simulator.runs, len(varying) + len(spec.parameters), rng, spaced)
    parameters = map(_over_prior, unit[:, len(varying) :].T, spec.parameters.values())
    return np.column_stack([from_unit(unit[:, : len(varying)], spec.inputs.values()), *parameters])


def _over_prior(unit: Array, prior: Prior) -> Array:
    low, high = prior.numbers
    if prior.family in ("normal", "lognormal"):
        low, high = low - 3 * high, low + 3 * high
    elif prior.family == "loguniform":
        low, high = np.log(low), np.log(high)
    values = low + unit * (high - low)
    return np.exp(values) if prior.family.startswith("log") else values


def maximin_hypercube(
    count: int, dimensions: int, rng: np.random.Generator, spaced: Iterable[int] = ()
) -> Array:
    """A Latin hypercube whose closest points are far apart; `spaced` columns are a full grid.

    The best of several random hypercubes is improved by swaps within a column. SciPy's
    optimised hypercubes lower the discrepancy instead, or lose the Latin property.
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
    """Keep each swap that lowers Σ distance⁻²⁰, a smooth stand-in for the least distance."""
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
