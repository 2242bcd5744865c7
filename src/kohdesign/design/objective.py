"""What makes one setting better than another, given the real process's values there. No torch.

The utility is y to maximise, −y to minimise, and −|y − target| to match, in the user's units.
Arrays of values have the outputs on their last axis.
"""

from dataclasses import dataclass

import numpy as np

from kohdesign.base.arrays import Array, Mask
from kohdesign.base.expressions import Expression, parse_expression
from kohdesign.model.axes import OutputAxes
from kohdesign.study.points.observed import in_scenarios
from kohdesign.study.points.region import Region
from kohdesign.study.schema.goal_spec import GoalSpec
from kohdesign.study.schema.spec import StudySpec

SAFE = 0.95  # the chance of keeping the limits that a recommended setting should have
_POOR = 3.0  # sds of the simulator's runs from their mean
_SOFTNESS = 0.01  # of a limit's edge, in sds of the distance to it
_LEAST = 1e-12  # the weight of a broken limit that has no distance, as one with `or`


@dataclass(frozen=True)
class Objective:
    """A goal of `maximize`, `minimize` or `match`, with its limits on the outputs."""

    goal: GoalSpec
    spec: StudySpec
    limits: tuple[Expression, ...]  # the clauses that must all hold
    position: list[float]  # on a curve; empty without one

    @classmethod
    def of(cls, spec: StudySpec) -> "Objective":
        goal = spec.goal
        assert isinstance(goal, GoalSpec)
        parsed = (parse_expression(text, spec.outputs) for text in goal.subject_to)
        limits = tuple(clause for each in parsed for clause in each.clauses)
        position = [spec.curve.range[0] if goal.at is None else goal.at] if spec.curve else []
        return cls(goal, spec, limits, position)

    @property
    def column(self) -> int:
        """Where the objective stands among the outputs."""
        return self.spec.outputs.index(self.goal.output)

    def points(self, settings: Array) -> Array:
        """Where settings are judged: each in every scenario of its unknown inputs, in turn.

        A curve's position is a last column.
        """
        each = in_scenarios(self.spec, settings).reshape(-1, settings.shape[1])
        return np.hstack([each, np.tile(self.position, (len(each), 1))])

    def usable_today(self, measured: Array) -> tuple[Array, Mask]:
        """Measured settings with today's observed inputs, and which of them are allowed then."""
        region = Region.to_choose_from(self.spec)
        settings = region.fixed(measured, self.spec.observed)
        slack = 1e-9 * np.maximum(abs(region.low), abs(region.high))
        inside = ((region.low - slack <= settings) & (settings <= region.high + slack)).all(1)
        return settings, np.asarray(inside & region.constraints.met(settings))

    def utility(self, values: Array) -> Array:
        """The utility of values of the objective alone."""
        if self.goal.match:
            return -np.abs(values - self.goal.match[self.goal.output])
        return values if self.goal.maximize else -values

    def better_than(self, utility: Array) -> tuple[Array, Array]:
        """The ends of the interval of values whose utility is higher than this."""
        if self.goal.match:
            target = self.goal.match[self.goal.output]
            return target + utility, target - utility
        endless = np.full_like(utility, np.inf)
        return (utility, endless) if self.goal.maximize else (-endless, -utility)

    def floor(self, axes: OutputAxes) -> float:
        """The utility of a setting that breaks a limit: that of a very poor one that does not."""
        return float(self.utility(axes[self.column].user(np.array([-_POOR, _POOR]))).min())

    def within_limits(self, values: Array) -> Mask:
        """Whether each row of values keeps every limit."""
        kept = np.isfinite(values[..., self.column])
        for limit in self.limits:
            kept &= limit(self._named(values))
        return kept

    def worth(self, values: Array, floor: float) -> Array:
        """The utility of each row of values, or the `floor` where it breaks a limit."""
        utility = self.utility(values[..., self.column])
        return np.where(self.within_limits(values), utility, np.fmin(utility, floor))

    def log_within_limits(self, values: Array) -> Array:
        """A smooth log of `within_limits`, for samples (samples, settings, outputs).

        Each step becomes ½ + ½ t / √(1 + t²), with t the distance to the limit over 1% of its sd
        among the samples. The tail falls only as 1 / 4t², so settings can be ranked even where no
        sample keeps the limits (after Ament and co-authors, 2023).
        """
        total, named = np.zeros(values.shape[:-1]), self._named(values)
        for limit in self.limits:
            if limit.comparison is None:
                total += np.log(np.maximum(limit(named), _LEAST))
                continue
            left, operator, right = limit.comparison
            room = (right(named) - left(named)) * (1 if "<" in operator else -1)
            defined = np.isfinite(room)
            room = np.where(defined, room, 0.0)
            width = _SOFTNESS * room.std(0) + _LEAST * np.abs(room).mean(0) + 1e-300
            root = np.hypot(1, t := room / width)
            tail = 0.5 / (root * (root + np.abs(t)))
            total += np.log(np.where(defined, np.where(t < 0, tail, 1 - tail), _LEAST))
        return total

    def merit(self, values: Array) -> tuple[Array, Array]:
        """The expected utility and the chance of keeping the limits, from samples of the values.

        `values` is (samples, settings, outputs). A chance is never quite 0, so that it can rank.
        """
        expected = self.utility(values[..., self.column]).mean(0)
        chance = np.exp(self.log_within_limits(values)).mean(0)
        return np.nan_to_num(expected, nan=-np.inf), np.where(np.isnan(expected), 0.0, chance)

    def shortfall(self, values: Array) -> Array:
        """How far each setting's median falls short of the limits, each relative to its sides."""
        total, named = np.zeros(values.shape[1]), self._named(np.median(values, 0))
        for left, operator, right in filter(None, (limit.comparison for limit in self.limits)):
            a, b = left(named), right(named)
            excess = np.maximum((a - b) * (1 if "<" in operator else -1), 0)
            total += excess / (np.abs(a) + np.abs(b) + excess + 1e-300) + 1e-9 * excess
        return np.nan_to_num(total, nan=np.inf)

    def _named(self, values: Array) -> dict[str, Array]:
        return dict(zip(self.spec.outputs, np.moveaxis(values, -1, 0), strict=True))


def preference(expected: Array, chance: Array) -> Array:
    """A number to rank settings by: the safe ones by expected utility, then the rest by chance."""
    reach = np.abs(expected[np.isfinite(expected)]).max(initial=1e-100)
    return np.where(chance >= SAFE, expected, reach * (chance - 3))
