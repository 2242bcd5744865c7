"""A batch that ends at its count, its budget or its goal, with its forecast."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from kohdesign.advice.forecast.errors import Forecast, forecast
from kohdesign.advice.forecast.stopping import StoppingRule
from kohdesign.base.progress import time_left
from kohdesign.design.availability import matching, open_candidates
from kohdesign.design.greedy import Greedy, Round
from kohdesign.inference.fit import Fit

NEAR_ENOUGH = 1.1  # to the least error, where a goal is out of reach

End = Literal["goal", "count", "budget", "candidates", "patience"]


@dataclass(frozen=True)
class Batch:
    limits: StoppingRule
    rounds: tuple[Round, ...]
    explored: Forecast  # the search for a goal may have gone beyond the batch
    end: End  # of that search

    @property
    def forecast(self) -> Forecast:
        return self.explored.first(len(self.rounds))


class Choices:
    """The greedy choices, among the candidates that the rest of the budget pays for."""

    def __init__(self, fit: Fit, limits: StoppingRule, repeats: bool) -> None:
        self.fit, self.limits, self.repeats = fit, limits, repeats
        self.study = study = fit.screened
        self.rounds: list[Round] = []
        self._cost = np.zeros(len(study.candidates)) if study.cost is None else study.cost
        self._open = open_candidates(study, repeats)
        self._steps: Iterator[Round] | None = None
        self._paced_from = 0.0

    @property
    def chosen(self) -> list[int]:
        return [each.selected for each in self.rounds]

    @property
    def _affordable(self) -> NDArray[np.bool_]:
        return np.asarray(self._cost <= self.limits.left(math.fsum(self._cost[self.chosen])))

    @property
    def end(self) -> End | None:
        if not self._open.any():
            return "candidates"
        if not (self._open & self._affordable).any():
            return "budget"
        if len(self.rounds) >= self.limits.most:
            return "count" if self.limits.count else "patience"
        return None

    def stage(self, total: int | None) -> str:
        """For a line of progress. The first choice builds the criterion, and sets no pace."""
        done, now = len(self.rounds), time.monotonic()
        self._paced_from = now if done <= 1 else self._paced_from
        line = f"Choosing experiment {done + 1}"
        if total is None:
            return line
        return f"{line} of {total}{time_left(now - self._paced_from, done - 1, total - 1)}"

    def add(self) -> None:
        step = None if self._steps is None else next(self._steps)
        if step is None or not self._affordable[step.selected]:
            self._steps = self._among(np.flatnonzero(self._affordable))
            if (step := next(self._steps, None)) is None:
                return
        self.rounds.append(step)
        self._open &= ~matching(self.study.spec, self.study.candidates, step.selected)

    def _among(self, rows: NDArray[np.intp]) -> Iterator[Round]:
        """Start again with fewer candidates, and with the choices so far as pending."""
        study = self.study
        if len(rows) < len(study.candidates):
            pending = np.vstack([study.pending, study.candidates[self.chosen]])
            study = replace(
                study, candidates=study.candidates[rows], cost=self._cost[rows], pending=pending
            )
            # A rounded setting closes its nearest candidate, which may now be another.
            self._open[rows] &= open_candidates(study, self.repeats)
            if not self._open[rows].any():
                return
        greedy = Greedy(self.fit, study.spec.criterion, study.spec.design, self.repeats, study)
        while True:
            step = greedy.step()
            yield replace(step, selected=int(rows[step.selected]), remaining=rows[step.remaining])


def plan(fit: Fit, limits: StoppingRule, repeats: bool, progress: Callable[[str], None]) -> Batch:
    choices, study = Choices(fit, limits, repeats), fit.screened
    goals = np.array([limits.goals.get(name, np.inf) for name in study.spec.outputs])
    total = None if limits.goals or limits.budget else limits.count
    # A forecast covers every shorter batch too, so it is made only as the batch doubles.
    doubling = chain([0], (2**power for power in count(2)))
    for size in doubling if limits.goals else [math.inf]:
        while len(choices.rounds) < size and choices.end is None:
            progress(choices.stage(total))
            choices.add()
        progress("Forecasting the error")
        explored = forecast(fit, study.candidates[choices.chosen])
        median, end = explored.median, choices.end
        if limits.goals and (median <= goals).all(1).any():
            end = "goal"
        if end is not None:
            break
    assert end is not None
    length = len(choices.rounds)
    if limits.goals and end in ("goal", "candidates", "patience"):
        aims = (
            goals
            if end == "goal"
            else np.where(median[-1] <= goals, goals, NEAR_ENOUGH * median[-1])
        )
        length = int((median <= aims).all(1).argmax())
    return Batch(limits, tuple(choices.rounds[:length]), explored, end)
