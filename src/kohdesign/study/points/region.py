"""The region of settings that a study allows: its ranges, levels, steps and constraints."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array, Mask
from kohdesign.study.points.constraints import Constraints
from kohdesign.study.points.scales import rounded, scaled, step_of, stepped_values, tidy, unscaled
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.variables import Range

_MOST_TRIED = 1 << 16  # points of the ranges, in looking for those that meet the constraints
_FINENESS = 1_000
_WALKERS, _WALK = 512, 150  # the fewest points of the random walk, and its steps


class Region:
    """The allowed settings, within narrower `ranges` for some inputs. Rows are (points, inputs).

    Constraints must hold whatever the `unknown` inputs turn out to be. Rounding leaves at least
    `fineness` values in a range.
    """

    def __init__(
        self,
        spec: StudySpec,
        ranges: Mapping[str, Range] | None = None,
        unknown: Sequence[str] = (),
        fineness: int = _FINENESS,
    ) -> None:
        self.spec, self.ranges = spec, spec.inputs | dict(ranges or {})
        self.fineness = fineness
        self.low, self.high = np.array([*self.ranges.values()], dtype=float).reshape(-1, 2).T
        self.constraints = Constraints(spec, unknown)
        named = self.constraints.named
        self._movable = np.array([k in named and k not in spec.levels for k in self.ranges], bool)

    @classmethod
    def to_choose_from(
        cls, spec: StudySpec, ranges: Mapping[str, Range] | None = None, points: int = 0
    ) -> "Region":
        """The region of a suggestion: given inputs are fixed, and other observed ones unknown.

        Rounding stays fine enough to keep apart so many `points` along a single input.
        """
        unknown = spec.unknown
        middle = {k: float(scaled(np.array([0.5]), spec, k, spec.inputs[k])[0]) for k in unknown}
        fixed = {name: (value, value) for name, value in (middle | spec.given).items()}
        ranges = spec.inputs | dict(ranges or {}) | fixed
        single = sum(low < high for low, high in ranges.values()) == 1
        return cls(spec, ranges, unknown, max(_FINENESS, 4 * points * single))

    def columns(self, names: Iterable[str]) -> list[int]:
        return [list(self.ranges).index(name) for name in names]

    def fixed(self, points: Array, names: Iterable[str]) -> Array:
        """The points, with the region's one value of each of these inputs."""
        points, columns = points.copy(), self.columns(names)
        points[:, columns] = self.low[columns]
        return points

    def from_unit(self, unit: Array) -> Array:
        """Scale points of the unit cube to the ranges. Steps and constraints are not applied."""
        pairs = zip(unit.T, self.ranges.items(), strict=True)
        return np.column_stack([scaled(column, self.spec, *each) for column, each in pairs])

    def to_unit(self, points: Array) -> Array:
        pairs = zip(points.T, self.ranges.items(), strict=True)
        return np.column_stack([unscaled(column, self.spec, *each) for column, each in pairs])

    def settled(self, points: Array, short: bool = True) -> Array:
        """Move points to allowed settings nearby, and drop those that find none, and duplicates.

        The inputs are rounded one by one, those with the coarsest steps first, and the rest make
        up for each. An input without a step is rounded only if `short`, and keeps more digits
        where an equality needs them.
        """
        free, names = self._movable.copy(), list(self.ranges)
        points = self._projected(points, free)
        for column in np.argsort([-(step_of(self.spec, k) or 0) for k in names], kind="stable"):
            name, free[column] = names[column], False
            stepped = step_of(self.spec, name) is not None
            if not (stepped or short):
                continue
            rows, before = np.arange(len(points)), points.copy()
            options = [
                rounded(before[:, column], self.spec, name, self.ranges[name], self.fineness, away)
                for away in (False, True)[: 1 + int(self._movable[column])]
            ]
            if self._movable[column] and not stepped:
                options.append(tidy(before[:, column]))
            for values in options:
                before[:, column] = values
                points[rows] = self._projected(before[rows], free)
                rows = rows[~self.constraints.met(points[rows])]
        return distinct(points[self.holds(points)])

    def holds(self, points: Array) -> Mask:
        """Mark the points that lie within the ranges and meet the constraints."""
        slack = 1e-12 * (self.high - self.low)
        inside = ((self.low - slack <= points) & (points <= self.high + slack)).all(axis=1)
        return inside & self.constraints.met(points)

    def _projected(self, points: Array, free: Mask) -> Array:
        return self.constraints.projected(points, self.low, self.high, free)

    def solved(self, points: Array) -> Array:
        """Meet each equality by moving one input alone: its last, or its last without a step."""
        free = np.zeros(len(self.low), dtype=bool)
        for clause in self.constraints.equalities:
            left = self._movable & (self.low < self.high) & ~free
            options = [k for k in sorted(self.columns(clause.names), reverse=True) if left[k]]
            options.sort(key=lambda k: step_of(self.spec, list(self.ranges)[k]) or 0)
            free[options[:1]] = True
        moved = self._projected(np.where(free, (self.low + self.high) / 2, points), free)
        return moved[self.constraints.met(moved)]

    def everything(self, most: int) -> Array | None:
        """Every allowed setting, if steps and levels leave at most `most`."""
        axes = [stepped_values(self.spec, *each, _MOST_TRIED) for each in self.ranges.items()]
        if math.prod(math.inf if axis is None else len(axis) for axis in axes) > _MOST_TRIED:
            return None
        points = crossed([axis for axis in axes if axis is not None])
        points = points[self.holds(points)]
        return points if len(points) <= most else None

    def sample(self, count: int, seed: int, short: bool = True) -> Array:
        """At most `count` distinct allowed settings, spread evenly over the region.

        They are the Sobol points that meet the constraints. Where those are too rare, as with an
        equality, points are moved onto the constraints, and a random walk evens them out.
        """
        from scipy.stats import qmc

        if (points := self.everything(count)) is not None:
            return points
        sobol, wanted = qmc.Sobol(len(self.low), rng=seed), 1 << (2 * count).bit_length()
        tried = max(wanted, _MOST_TRIED) if self.constraints.clauses else wanted
        everywhere = self.from_unit(sobol.random(tried))
        points = everywhere[self.constraints.met(everywhere)][:wanted]
        if len(points) < count:
            # The cube is stretched, so that a condition such as `a == 0 or b == 0` is met too.
            unit = np.clip(1.4 * sobol.random(tried)[: max(wanted, _WALKERS)] - 0.2, 0, 1)
            moved = np.vstack([points, self._projected(self.from_unit(unit), self._movable)])
            points = self._walked(moved[self.constraints.met(moved)], np.random.default_rng(seed))
        return self.settled(points, short)[:count]

    def _walked(self, points: Array, rng: np.random.Generator) -> Array:
        """Walk by differences between the points (ter Braak, 2006), which keep linear equalities.

        The proposal is symmetric, so rejecting what leaves the region tends to an even spread.
        """
        for step in range(_WALK * bool(len(points))):
            first, second = rng.integers(len(points), size=(2, len(points)))
            stride = rng.random((len(points), 1)) ** 2 * self._movable
            # Few moves lead out of a corner, so the first ones head for the middle.
            towards = points.mean(axis=0) - points if step < 3 else points[first] - points[second]
            tried = points + stride * towards
            inside = np.flatnonzero(((self.low <= tried) & (tried <= self.high)).all(axis=1))
            if self.constraints.equalities:
                tried[inside] = self._projected(tried[inside], self._movable)
            kept = inside[self.constraints.met(tried[inside])]
            points[kept] = tried[kept]
        return points


def crossed(axes: list[Array]) -> Array:
    """Every combination of the axes' values. The last changes fastest."""
    if not axes:
        return np.empty((1, 0))
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])


def distinct(points: Array) -> Array:
    """The first of each set of equal rows, in their order."""
    return points[first_of_each(points)]


def first_of_each(points: Array) -> NDArray[np.intp]:
    return np.sort(np.unique(points, axis=0, return_index=True)[1])
