"""Racing: a rough score for all the candidates, and the full one for those that might be best.

The rough score takes few draws and is biased, so it is never reported. The contenders are scored
in full, in heats. A least-squares line through the candidates that have both scores predicts the
others' full score, and its leave-one-out residuals give their error. A candidate stays in the
race while its upper confidence bound beats the leader (after Maron and Moore, 1994).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from kohdesign.design.criterion import Criterion, Problem, Scores

Builder = Callable[[Problem], Criterion]
# Scores some settings in full. It is given those selected so far, those to score, and a mask of
# the latter that are in the running and need full precision.
Heat = Callable[[Tensor, Tensor, Tensor], Scores]

MOST_WITHOUT_RACE = 64  # candidates
_MOST_IN_CLOSED_FORM = 600  # candidates × p; up to here, exact scores for all cost no more
HEAT_ROOM = 24  # candidates that a heat's chunks of draws are sized for
_FEWEST_DRAWS = 32
_HEAT, _SPREAD = 10, 10  # candidates scored in full at once, and those added across the whole range
_MOST_HEATS = 4
_OPTIMISM = 2.0  # standard errors
_CLOSE_ENOUGH = 0.01  # of the leader's worth


def raced(
    problem: Problem,
    criterion: Builder,
    *,
    rough: Builder | None = None,
    heats: Callable[[Problem], Heat] | None = None,
    rough_draws: int = _FEWEST_DRAWS,
    closed_form: bool = True,
    loss: bool = False,
) -> Criterion:
    """Build a criterion whose gains are never negative, and race it if the candidates are many.

    By default the criterion itself gives the rough score, and is built anew for each heat.
    `rough` replaces the first by something cheaper, and `heats` the second by something that
    keeps its work between heats. The rough draws get fewer as the candidates get more, but stay
    at `rough_draws` if that is an eighth of all at most. A criterion in `closed_form` is raced
    only among hundreds of candidates. With `loss`, its value falls as its gain rises.
    """
    posterior, candidates, draws = problem.posterior, problem.feasible, len(problem.posterior)
    cheap = closed_form and candidates * posterior.width <= _MOST_IN_CLOSED_FORM
    if cheap or candidates <= MOST_WITHOUT_RACE or draws < 2 * _FEWEST_DRAWS:
        return criterion(problem)
    few = max(_FEWEST_DRAWS, min(draws // 8, max(rough_draws, draws * 24 // candidates)))
    heat = heats(problem) if heats else partial(_built_anew, criterion, problem)
    thinned = replace(problem, posterior=posterior.thinned(few))
    return _Raced(problem, (rough or criterion)(thinned), heat, loss)


def _built_anew(
    build: Builder, problem: Problem, selected: Tensor, entrants: Tensor, _: Tensor
) -> Scores:
    settings, taken = torch.cat([selected, entrants]), len(selected)
    criterion = build(replace(problem, candidates=settings, feasible=len(settings), reused=False))
    for index in range(taken):
        criterion.select(index)
    found = criterion.scores(torch.arange(len(settings), device=settings.device) >= taken)
    error = None if found.error is None else found.error[taken:]
    return Scores(found.value[taken:], found.gain[taken:], error)


class _Raced:
    def __init__(self, problem: Problem, rough: Criterion, heat: Heat, loss: bool) -> None:
        self.problem, self.rough, self.heat, self.loss = problem, rough, heat, loss
        self.selected = problem.candidates[:0]

    def select(self, index: int) -> None:
        self.rough.select(index)
        self.selected = torch.cat([self.selected, self.problem.candidates[index, None]])

    def scores(self, available: Tensor) -> Scores:
        sign, before = -1 if self.loss else 1, 0.0  # a value is `before` + sign · gain

        def in_full(indices: Tensor, precise: Tensor) -> tuple[Tensor, Tensor]:
            nonlocal before
            found = self.heat(self.selected, self.problem.candidates[indices], precise)
            before = float((found.value - sign * found.gain).min())
            return found.gain, torch.zeros_like(found.gain) if found.error is None else found.error

        gain, error = race(self.problem, available, self.rough.scores(available).gain, in_full)
        value = before + sign * gain
        return Scores(value.clamp(min=0.0) if self.loss else value, gain, error)


def _predicted(
    rough: Tensor, known: Tensor, spread: Tensor, value: Tensor, error: Tensor
) -> tuple[Tensor, Tensor]:
    """Predict the full scores and their errors by a line on the rough ones. Known values stay.

    The leaders resemble each other and fit too well, so the `spread` is also judged alone.
    """
    x = rough - rough[known].mean()
    squares = x[known].square().sum().clamp(min=1e-300)
    middle = value[known].mean()
    line = middle + x * (x[known] @ (value[known] - middle) / squares).clamp(min=0.0)
    leverage = 1 / int(known.sum()) + x.square() / squares
    left_out = ((value - line) / (1 - leverage).clamp(min=0.1)).square()
    scatter = torch.maximum(left_out[known].mean(), left_out[spread].mean())
    variance = scatter * (1 + leverage) + error[known].square().mean()
    return value.where(known, line.clamp(min=0.0)), error.where(known, variance.sqrt())


def race(
    problem: Problem,
    available: Tensor,
    rough: Tensor,
    in_full: Callable[[Tensor, Tensor], tuple[Tensor, Tensor]],
) -> tuple[Tensor, Tensor]:
    """Estimate every candidate's gain and its error. `in_full` gives both for some candidates.

    Its second argument marks those of them that are in the running, and need full precision.
    The best by `problem.worth` is always one of those scored in full.
    """

    def best(worth: Tensor, among: Tensor, count: int) -> Tensor:
        places = among.nonzero()[:, 0]
        return places[worth[places].argsort(descending=True, stable=True)[:count]]

    value, error = torch.zeros_like(rough), torch.zeros_like(rough)
    known, ranked = torch.zeros_like(available), best(rough, available, len(rough))
    spread = ranked[torch.linspace(0, len(ranked) - 1, _SPREAD, device=rough.device).long()]
    contenders = best(problem.worth(rough, error), available, _HEAT)
    heat = torch.cat([contenders, spread]).unique()
    heats = 0
    while len(heat):
        value[heat], error[heat] = in_full(heat, torch.isin(heat, contenders))
        known[heat], heats = True, heats + 1
        value, error = _predicted(rough, known, spread, value, error)
        worth = problem.worth(value, torch.zeros_like(error))
        hope, leader = problem.worth(value, _OPTIMISM * error), worth[known].max()
        running = worth > leader + 1e-9 * leader.abs()
        if heats < _MOST_HEATS:
            running |= hope > leader + _CLOSE_ENOUGH * leader.abs()
        heat = contenders = best(hope, running & available & ~known, heats * _HEAT)
    return value, error
