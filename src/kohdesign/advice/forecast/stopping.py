"""What ends a batch: a count, a goal for the error, or a budget. Checked before any fitting."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.design.availability import open_candidates
from kohdesign.study.study import Study

Until = float | Mapping[str, float]

MOST_FOR_A_GOAL = 100  # experiments, where neither a count nor a budget is given
_ROUNDING = 1e-12  # so that three costs of 0.1 fit a budget of 0.3


@dataclass(frozen=True)
class StoppingRule:
    count: int | None = None
    goals: dict[str, float] = field(default_factory=dict)  # an RMSE, by output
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
        if until is None and budget is None:
            return cls(1 if count is None else int(count))
        limits = cls(
            None if count is None else int(count),
            {} if until is None else _goals(until, study.spec.outputs),
            None if budget is None else _positive("The budget", budget),
        )
        if budget is not None:
            if study.cost is None:
                raise InputError(
                    "A budget needs a table of candidates with a column named `cost`. If all "
                    "experiments cost the same, give their number with -n."
                )
            cheapest = study.cost[open_candidates(study, repeats)].min()
            if cheapest > limits.left(0):
                raise InputError(
                    f"A budget of {budget:.12g} buys no experiment: the cheapest that can be "
                    f"chosen costs {cheapest:.12g}."
                )
        return limits

    @property
    def most(self) -> float:
        return self.count or (MOST_FOR_A_GOAL if self.budget is None else math.inf)

    def left(self, spent: float) -> float:
        return math.inf if self.budget is None else self.budget * (1 + _ROUNDING) - spent


def check_numbers(until: Until | None, budget: float | None) -> None:
    """What can be refused without the study, whose loading may run a slow simulator."""
    if budget is not None:
        _positive("The budget", budget)
    if until is not None:
        for value in until.values() if isinstance(until, Mapping) else [until]:
            _positive("The error to reach (until)", value)


def typed_goals(words: Sequence[str]) -> Until | None:
    """From the command's `VALUE`, or its `NAME=VALUE` for each of some outputs."""
    goals: dict[str, float] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.rpartition("="))
        if goals and (name in goals or not name or "" in goals):
            raise InputError("--until takes one VALUE, or NAME=VALUE once for each output.")
        try:
            goals[name] = float(value)
        except ValueError:
            raise InputError(
                f"--until takes an error in the output's units, as 0.5 or NAME=0.5, not {word!r}."
            ) from None
    return goals.get("", goals or None)


def _goals(until: Until, outputs: Sequence[str]) -> dict[str, float]:
    given = until if isinstance(until, Mapping) else dict.fromkeys(outputs, until)
    if not given:
        raise InputError("until names no output. Give a number, or one for each of some outputs.")
    for name in given:
        if name not in outputs:
            raise InputError(unknown("output", str(name), outputs))
    return {name: float(given[name]) for name in outputs if name in given}


def _positive(what: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{what} must be a positive number, not {value!r}.")
    return float(value)
