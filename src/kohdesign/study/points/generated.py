"""Grids, Sobol points and the runs' layout: made in the unit cube, and then scaled by kind."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.study.kinds import may_be_log
from kohdesign.study.points.hypercube import maximin_hypercube
from kohdesign.study.schema.spec import PointsSpec, Prior, StudySpec
from kohdesign.study.schema.variables import Range
from kohdesign.tables.labels import label_key

# Fixed, so that the points do not move with the study's seed; distinct, so that they differ.
_SOBOL_SEEDS = {"candidates": 1, "targets": 2}
_FEWEST_CROSSED = 4  # Sobol points for each combination of levels


def count_points(points: PointsSpec, spec: StudySpec) -> int:
    """Count the points without making them. For Sobol points this is an upper bound."""
    ranges = spec.inputs | points.range
    count = points.sobol or points.grid or points.midpoints or 1

    def distinct(name: str) -> int:
        low, high = ranges[name]
        if name in spec.levels or low == high:
            return int(high - low) + 1
        return min(count, int(high - low) + 1) if spec.input_kinds.get(name) == "integer" else count

    combinations = math.prod(map(distinct, ranges))
    return min(count, combinations) if points.sobol else combinations


def make_points(points: PointsSpec, spec: StudySpec, role: str) -> Array:
    """Lay out a grid or Sobol points, (points, inputs). A grid's last input changes fastest."""
    ranges = spec.inputs | points.range
    if points.sobol:
        return _sobol(points.sobol, spec, ranges, role)
    return _crossed([_grid_axis(points, spec, name, ends) for name, ends in ranges.items()])


def _crossed(axes: list[Array]) -> Array:
    if not axes:
        return np.empty((1, 0))
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])


def _grid_axis(points: PointsSpec, spec: StudySpec, name: str, ends: Range) -> Array:
    (low, high), kind = ends, spec.input_kinds.get(name)
    count = points.grid or points.midpoints or 1
    if kind == "levels":
        return _codes_by_name(spec, name)
    if low == high:
        return np.array([low])
    if points.grid and count > 1:
        if kind == "integer":
            return np.unique(np.round(np.linspace(low, high, min(count, int(high - low) + 1))))
        return np.geomspace(low, high, count) if kind == "log" else np.linspace(low, high, count)
    if kind in ("log", "integer"):
        count = min(count, int(high - low) + 1) if kind == "integer" else count
        return np.unique(_scaled((np.arange(count) + 0.5) / count, spec, name, ends))
    return np.unique(low + (high - low) * (np.arange(count) + 0.5) / count)


def _sobol(count: int, spec: StudySpec, ranges: Mapping[str, Range], role: str) -> Array:
    """Scrambled Sobol points, crossed with every combination of levels if there are enough."""
    from scipy.stats import qmc

    varying = [name for name, (low, high) in ranges.items() if low < high]
    crossed = [name for name in varying if name in spec.levels]
    each = count // math.prod(len(spec.levels[name]) for name in crossed)
    if each < (1 if crossed == varying else _FEWEST_CROSSED):
        crossed, each = [], count
    unit = np.empty((1, 0))
    if dimensions := len(varying) - len(crossed):
        engine = qmc.Sobol(dimensions, rng=_SOBOL_SEEDS[role])
        unit = engine.random_base2((each - 1).bit_length())[:each]
    spread = from_unit(unit, spec, {**ranges, **dict.fromkeys(crossed, (0.0, 0.0))})
    codes = _crossed([_codes_by_name(spec, name) for name in crossed])
    points = np.repeat(spread, len(codes), axis=0)
    points[:, [list(ranges).index(name) for name in crossed]] = np.tile(codes, (len(spread), 1))
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


def from_unit(
    unit: Array,
    spec: StudySpec,
    ranges: Mapping[str, Range] | None = None,
    either_scale: Collection[str] = (),
) -> Array:
    """Scale one column of `unit` to each range that has a width; fill in the constant ones."""
    ranges = spec.inputs if ranges is None else ranges
    points, columns = np.empty((len(unit), len(ranges))), iter(unit.T)
    for index, (name, ends) in enumerate(ranges.items()):
        if ends[0] == ends[1]:
            points[:, index] = ends[0]
        elif name in either_scale:
            points[:, index] = _half_log(next(columns), *ends)
        else:
            points[:, index] = _scaled(next(columns), spec, name, ends)
    return points


def _scaled(unit: Array, spec: StudySpec, name: str, ends: Range) -> Array:
    (low, high), kind = ends, spec.input_kinds.get(name)
    if kind in ("integer", "levels"):
        whole = np.minimum(low + np.floor(unit * (high - low + 1)), high)
        return _codes_by_name(spec, name)[whole.astype(int)] if kind == "levels" else whole
    values = low * (high / low) ** unit if kind == "log" else low + unit * (high - low)
    return np.where(unit == 1, high, values)


def _codes_by_name(spec: StudySpec, name: str) -> Array:
    """The level codes in alphabetical order, so that the study's order moves no point."""
    return np.argsort([label_key(level) for level in spec.levels[name]]).astype(float)


def _half_log(unit: Array, low: float, high: float) -> Array:
    """Quantiles of the half-and-half mixture of the uniform and the log-uniform distribution."""
    values = np.geomspace(low, high, 4096)
    below = ((values - low) / (high - low) + np.linspace(0, 1, len(values))) / 2
    return np.interp(unit, below, values)


def run_design(spec: StudySpec, rng: np.random.Generator) -> Array:
    """A maximin Latin hypercube of simulator runs, (runs, inputs + parameters)."""
    assert spec.simulator is not None
    varying = [name for name, (low, high) in spec.inputs.items() if low < high]
    spaced = [varying.index(name) for name in spec.simulator.grid if name in varying]
    unit = maximin_hypercube(spec.simulator.runs, len(varying) + len(spec.parameters), rng, spaced)
    return runs_from_unit(unit, spec)


def runs_from_unit(unit: Array, spec: StudySpec) -> Array:
    """Scale points of the unit cube to runs. The columns are varying inputs, then parameters."""
    varying = unit.shape[1] - len(spec.parameters)
    spaced = spec.simulator.grid if spec.simulator else []
    undecided = [name for name in spec.inputs if may_be_log(spec, name) and name not in spaced]
    parameters = map(_over_prior, unit[:, varying:].T, spec.parameters.values())
    return np.column_stack([from_unit(unit[:, :varying], spec, None, undecided), *parameters])


def _over_prior(unit: Array, prior: Prior) -> Array:
    """Spread [0, 1] evenly over a prior's range, or its mean ± 3 sd, on the prior's scale."""
    low, high = prior.numbers
    if prior.family in ("normal", "lognormal"):
        low, high = low - 3 * high, low + 3 * high
    elif prior.family == "loguniform":
        low, high = np.log(low), np.log(high)
    values = low + unit * (high - low)
    return np.exp(values) if prior.family.startswith("log") else values
