"""The stopping rule: a count, a threshold for the goal's loss, or a budget. No torch here."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.design.domain import Domain
from kohdesign.design.goals.goal import Goal
from kohdesign.design.goals.registry import goal_of
from kohdesign.study.study import Study

Until = float | Mapping[str, float]

MOST_FOR_A_THRESHOLD = 100  # experiments, where neither a count nor a budget is given
_ROUNDING = 1e-12  # so that three costs of 0.1 fit a budget of 0.3


@dataclass(frozen=True)
class StoppingRule:
    """A batch ends at the first of these that it meets."""

    count: int | None = None
    thresholds: dict[str, float] = field(default_factory=dict)  # by the goal's quantities
    budget: float | None = None

    @classmethod
    def of(
        cls,
        study: Study,
        count: int | None,
        repeats: bool,
        until: Until | None,
        budget: float | None,
    ) -> "StoppingRule":
        """The rule that a call's options ask for. Refuses a budget that buys nothing."""
        if until is None and budget is None:
            return cls(1 if count is None else int(count))
        rule = cls(
            None if count is None else int(count),
            {} if until is None else _thresholds(until, goal_of(study.spec)),
            None if budget is None else _positive("The budget", budget),
        )
        if budget is not None:
            if study.cost is None:
                raise InputError(
                    "A budget needs a table of candidates with a column named `cost`. If all "
                    "experiments cost the same, give their number with -n."
                )
            cheapest = study.cost[Domain.of(study, repeats).open].min()
            if cheapest > rule.left(0):
                raise InputError(
                    f"A budget of {budget:.12g} buys no experiment: the cheapest that can be "
                    f"chosen costs {cheapest:.12g}."
                )
        return rule

    @property
    def exact_count(self) -> int | None:
        """The batch's size, if that is known beforehand."""
        return None if self.thresholds or self.budget else self.count

    def thresholds_for(self, goal: Goal) -> Array:
        """A threshold for each of the goal's quantities, infinite where none was given."""
        return np.array([self.thresholds.get(name, math.inf) for name in goal.quantities])

    @property
    def most(self) -> float:
        """The largest number of experiments to try."""
        return self.count or (MOST_FOR_A_THRESHOLD if self.budget is None else math.inf)

    def left(self, spent: float) -> float:
        """What remains of the budget."""
        return math.inf if self.budget is None else self.budget * (1 + _ROUNDING) - spent


def check_numbers(until: Until | None, budget: float | None) -> None:
    """Refuse what can be judged without the study, whose loading may run a slow simulator."""
    if budget is not None:
        _positive("The budget", budget)
    if until is not None:
        for value in until.values() if isinstance(until, Mapping) else [until]:
            _positive("The error to reach (until)", value)


def typed_thresholds(words: Sequence[str]) -> Until | None:
    """Read the command's `--until VALUE`, or its `NAME=VALUE` for each of some outputs."""
    thresholds: dict[str, float] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.rpartition("="))
        if thresholds and (name in thresholds or not name or "" in thresholds):
            raise InputError("--until takes one VALUE, or NAME=VALUE once for each output.")
        try:
            thresholds[name] = float(value)
        except ValueError:
            raise InputError(
                f"--until takes an error in the output's units, as 0.5 or NAME=0.5, not {word!r}."
            ) from None
    return thresholds.get("", thresholds or None)


def _thresholds(until: Until, goal: Goal) -> dict[str, float]:
    names, kind = goal.quantities, goal.kind
    given = until if isinstance(until, Mapping) else dict.fromkeys(names, until)
    if not given:
        raise InputError(f"until names no {kind}. Give a number, or one for each of some {kind}s.")
    for name in given:
        if name not in names:
            raise InputError(f"until, with this goal: {unknown(kind, str(name), names)}")
    return {name: float(given[name]) for name in names if name in given}


def _positive(what: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{what} must be a positive number, not {value!r}.")
    return float(value)
