"""Choosing, measuring and updating in turn: what campaigns and replays have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from kohdesign.design.goals.goal import Forecast
from kohdesign.design.goals.registry import goal_of
from kohdesign.design.greedy import Greedy
from kohdesign.design.scoring import Round
from kohdesign.evaluation.modes import BLIND, batch_size, scored_rounds
from kohdesign.inference.fit import Fit
from kohdesign.inference.settings import Sampler
from kohdesign.study.study import Measurements


@dataclass(frozen=True)
class MeasuredBatch:
    """Experiments that were measured together, and what was known afterwards."""

    done: int  # experiments so far
    chosen: list[int]
    steps: list[Round]  # empty where the choices were given
    fit: Fit
    foreseen: Forecast | None  # the forecast made before their results, if a user would get one


def play(
    fit: Fit,
    greedy: Greedy,
    mode: str,
    rounds: int,
    measure: Callable[[list[int]], Measurements],
    sampler: Sampler,
    picks: list[int] | None = None,
) -> Iterator[MeasuredBatch]:
    """Choose, measure and update, batch by batch. `picks` is a design chosen elsewhere."""
    mode = "ade" if greedy.name in BLIND else mode
    ends, goal = scored_rounds(mode, rounds), goal_of(fit.study.spec)
    for start, done in pairwise(ends):
        steps = [greedy.step() for _ in range(start, done)] if picks is None else []
        chosen = [step.selected for step in steps] if picks is None else picks[start:done]
        checked = batch_size(mode) > 1 and greedy.name == goal.criterion
        foreseen = goal.forecast(fit, greedy.domain.candidates[chosen]) if checked else None
        fit = fit.updated(measure(chosen), sampler)
        if mode != "sde":
            greedy.adopt(fit.posterior)
        yield MeasuredBatch(done, chosen, steps, fit, foreseen)
