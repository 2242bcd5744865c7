"""A batch of experiments, chosen greedily until the stopping rule ends it, with its forecast."""

import math
import time
from dataclasses import dataclass
from itertools import chain, count
from typing import Literal

import numpy as np

from kohdesign.advice.forecast.stopping import StoppingRule
from kohdesign.base.arrays import Array
from kohdesign.base.progress import time_left
from kohdesign.design.domain import Domain
from kohdesign.design.goals.goal import Forecast, Goal
from kohdesign.design.greedy import Greedy
from kohdesign.design.scoring import Round
from kohdesign.inference.fit import Fit, Progress

NEAR_ENOUGH = 1.1  # to the least loss, where a threshold is out of reach

End = Literal["reached", "count", "budget", "candidates", "patience"]


@dataclass(frozen=True)
class Batch:
    """The chosen experiments, and why there are no more."""

    rule: StoppingRule
    rounds: tuple[Round, ...]
    explored: Forecast  # the search for a threshold may have gone beyond the batch
    end: End  # of that search
    reservation: str = ""  # why meeting a threshold is no reason to stop yet

    @property
    def goal(self) -> Goal:
        return self.explored.goal

    @property
    def forecast(self) -> Forecast:
        return self.explored.first(len(self.rounds))


class _Search:
    """The greedy choices so far, each among the candidates that the rest of the budget pays for."""

    def __init__(self, greedy: Greedy, rule: StoppingRule) -> None:
        self.greedy, self.rule = greedy, rule
        self.rounds: list[Round] = []
        self._paced_from = 0.0

    @property
    def chosen(self) -> Array:
        return np.vstack([self.greedy.domain.candidates[:0], *(r.setting for r in self.rounds)])

    @property
    def _budget(self) -> float:
        return self.rule.left(math.fsum(self.greedy.domain.cost[r.selected] for r in self.rounds))

    @property
    def end(self) -> End | None:
        """Why no further experiment can be chosen, if that is so."""
        if not self.greedy.domain.open.any():
            return "candidates"
        if not self.greedy.domain.within(self._budget).open.any():
            return "budget"
        if len(self.rounds) >= self.rule.most:
            return "count" if self.rule.count else "patience"
        return None

    def extend(self, size: float, progress: Progress) -> None:
        """Choose until there are `size` experiments, or the search ends."""
        while len(self.rounds) < size and self.end is None:
            progress(self._stage())
            self.rounds.append(self.greedy.step(self._budget))

    def _stage(self) -> str:
        """A line of progress. The first choice builds the criterion, and sets no pace."""
        done, now, total = len(self.rounds), time.monotonic(), self.rule.exact_count
        self._paced_from = now if done <= 1 else self._paced_from
        line = f"Choosing experiment {done + 1}"
        if total is None:
            return line
        return f"{line} of {total}{time_left(now - self._paced_from, done - 1, total - 1)}"


def choose_batch(
    fit: Fit, goal: Goal, domain: Domain, rule: StoppingRule, progress: Progress
) -> Batch:
    """Choose experiments until the rule is met. A threshold is met by the median of the loss."""
    spec = fit.screened.spec
    search = _Search(Greedy(fit, spec.criterion, spec.design, domain), rule)
    thresholds = rule.thresholds_for(goal)
    reservation = goal.reservation(fit) if rule.thresholds else ""
    least = int(bool(reservation))  # experiments, however small the loss is
    # A forecast covers every shorter batch too, so it is made only as the batch doubles.
    doubling = chain([0], (2**power for power in count(2)))
    for size in doubling if rule.thresholds else [math.inf]:
        search.extend(size, progress)
        progress(f"Forecasting the {goal.noun}")
        explored = goal.forecast(fit, search.chosen)
        median, end = explored.median, search.end
        if rule.thresholds and (median[least:] <= thresholds).all(1).any():
            end = "reached"
        if end is not None:
            break
    assert end is not None
    length = len(search.rounds)
    if rule.thresholds and end not in ("count", "budget"):
        if end != "reached":
            thresholds = np.where(median[-1] <= thresholds, thresholds, NEAR_ENOUGH * median[-1])
        length = least + int((median[least:] <= thresholds).all(1).argmax())
    return Batch(rule, tuple(search.rounds[:length]), explored, end, reservation)
