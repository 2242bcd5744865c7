"""Grids, Sobol points and the runs' layout: made in the unit cube, and then scaled by kind."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.study.kinds import may_be_log
from kohdesign.study.points.hypercube import maximin_hypercube
from kohdesign.study.points.region import Region, crossed, distinct
from kohdesign.study.points.scales import codes_by_name, scaled
from kohdesign.study.schema.spec import PointsSpec, Prior, StudySpec
from kohdesign.study.schema.variables import Range

# Fixed, so that the points do not move with the study's seed; distinct, so that they differ.
_SOBOL_SEEDS = {"candidates": 1, "targets": 2}
_FEWEST_CROSSED = 4  # Sobol points for each combination of levels


def count_points(points: PointsSpec, spec: StudySpec) -> int:
    """Count the points without making them. For Sobol points this is an upper bound."""
    ranges = spec.inputs | points.range
    count = points.sobol or points.grid or points.midpoints or 1

    def values(name: str) -> int:
        low, high = ranges[name]
        if name in spec.levels or low == high:
            return int(high - low) + 1
        return min(count, int(high - low) + 1) if spec.input_kinds.get(name) == "integer" else count

    combinations = math.prod(map(values, ranges))
    return min(count, combinations) if points.sobol else combinations


def make_points(points: PointsSpec, spec: StudySpec, role: str) -> Array:
    """Lay out a grid or Sobol points, (points, inputs). A grid's last input changes fastest."""
    made = laid_out(points, Region(spec, points.range), role)
    if not len(made):
        remedy = "widen its `range`" if points.sobol else "use a finer grid, or {sobol: 100}"
        raise InputError(f"{role}: none of its points meets the constraints and steps; {remedy}")
    return made


def laid_out(points: PointsSpec, region: Region, role: str) -> Array:
    """The points of a region, on their steps. A grid loses those that break a constraint."""
    spec, ranges = region.spec, region.ranges
    if points.sobol and spec.constraints:
        return region.sample(points.sobol, _SOBOL_SEEDS[role], short=False)
    if points.sobol:
        made = _sobol(points.sobol, spec, ranges, role)
    else:
        made = crossed([_grid_axis(points, spec, name, ends) for name, ends in ranges.items()])
    if spec.constraints:
        made = region.solved(made)
    return region.settled(made, short=False) if spec.constraints or spec.steps else made


def _grid_axis(points: PointsSpec, spec: StudySpec, name: str, ends: Range) -> Array:
    (low, high), kind = ends, spec.input_kinds.get(name)
    count = points.grid or points.midpoints or 1
    if low == high:
        return np.array([low])
    if kind == "levels":
        return codes_by_name(spec, name)
    if points.grid and count > 1:
        if kind == "integer":
            return np.unique(np.round(np.linspace(low, high, min(count, int(high - low) + 1))))
        return np.geomspace(low, high, count) if kind == "log" else np.linspace(low, high, count)
    if kind in ("log", "integer"):
        count = min(count, int(high - low) + 1) if kind == "integer" else count
        return np.unique(scaled((np.arange(count) + 0.5) / count, spec, name, ends))
    return np.unique(low + (high - low) * (np.arange(count) + 0.5) / count)


def _sobol(count: int, spec: StudySpec, ranges: Mapping[str, Range], role: str) -> Array:
    """Scrambled Sobol points, crossed with every combination of levels if there are enough."""
    from scipy.stats import qmc

    varying = [name for name, (low, high) in ranges.items() if low < high]
    by_level = [name for name in varying if name in spec.levels]
    each = count // math.prod(len(spec.levels[name]) for name in by_level)
    if each < (1 if by_level == varying else _FEWEST_CROSSED):
        by_level, each = [], count
    unit = np.empty((1, 0))
    if dimensions := len(varying) - len(by_level):
        engine = qmc.Sobol(dimensions, rng=_SOBOL_SEEDS[role])
        unit = engine.random_base2((each - 1).bit_length())[:each]
    spread = from_unit(unit, spec, {**ranges, **dict.fromkeys(by_level, (0.0, 0.0))})
    codes = crossed([codes_by_name(spec, name) for name in by_level])
    points = np.repeat(spread, len(codes), axis=0)
    points[:, [list(ranges).index(name) for name in by_level]] = np.tile(codes, (len(spread), 1))
    return distinct(points)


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
            points[:, index] = scaled(next(columns), spec, name, ends)
    return points


def _half_log(unit: Array, low: float, high: float) -> Array:
    """Quantiles of the half-and-half mixture of the uniform and the log-uniform distribution."""
    values = np.geomspace(low, high, 4096)
    below = ((values - low) / (high - low) + np.linspace(0, 1, len(values))) / 2
    return np.interp(unit, below, values)


def run_design(spec: StudySpec, rng: np.random.Generator) -> Array:
    """A maximin Latin hypercube of simulator runs, (runs, inputs + parameters)."""
    assert spec.simulator is not None
    varying = spec.varying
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
