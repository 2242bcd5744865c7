"""Many candidates: a rough score for all, and the full one for those that might be the best.

The rough score is biased, so it is never reported. A line through the candidates that have both
scores predicts the others' full score, and the scatter about the line is their error.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem

MOST_WITHOUT_RACE = 64  # candidates
_FEWEST_DRAWS = 32
_HEAT, _SPREAD = 10, 8  # candidates scored in full at once, and those added across the whole range
_MOST_HEATS = 4
_OPTIMISM = 2.0  # standard errors
_CLOSE_ENOUGH = 0.01  # of the leader's worth


def rough_draws(problem: Problem) -> int | None:
    """How many draws the rough score takes; None where a race would not pay."""
    draws = len(problem.posterior)
    if problem.feasible <= MOST_WITHOUT_RACE or draws < 2 * _FEWEST_DRAWS:
        return None
    return max(_FEWEST_DRAWS, min(draws // 8, draws * 24 // problem.feasible))


def _predicted(rough: Tensor, known: Tensor, value: Tensor, error: Tensor) -> tuple[Tensor, Tensor]:
    """Least squares, with the error of predicting a new point. Known values stay."""
    count, x = int(known.sum()), rough - rough[known].mean()
    squares = x[known].square().sum().clamp(min=1e-300)
    line = value[known].mean() + x * (x[known] @ value[known] / squares).clamp(min=0.0)
    scatter = (value - line)[known].square().sum() / max(1, count - 2)
    variance = scatter * (1 + 1 / count + x.square() / squares) + error[known].square().mean()
    return value.where(known, line.clamp(min=0.0)), error.where(known, variance.sqrt())


def race(
    problem: Problem,
    available: Tensor,
    rough: Tensor,
    in_full: Callable[[Tensor], tuple[Tensor, Tensor]],
) -> tuple[Tensor, Tensor]:
    """Every candidate's gain and its error. `in_full` gives both for the candidates it is given.

    The best by `problem.worth` is always one of those scored in full.
    """

    def best(worth: Tensor, among: Tensor, count: int) -> Tensor:
        places = among.nonzero()[:, 0]
        return places[worth[places].argsort(descending=True, stable=True)[:count]]

    value, error = torch.zeros_like(rough), torch.zeros_like(rough)
    known, ranked = torch.zeros_like(available), best(rough, available, len(rough))
    spread = ranked[torch.linspace(0, len(ranked) - 1, _SPREAD, device=rough.device).long()]
    heat = torch.cat([best(problem.worth(rough, error), available, _HEAT), spread]).unique()
    heats = 0
    while len(heat):
        value[heat], error[heat] = in_full(heat)
        known[heat], heats = True, heats + 1
        value, error = _predicted(rough, known, value, error)
        worth = problem.worth(value, torch.zeros_like(error))
        hope, leader = problem.worth(value, _OPTIMISM * error), worth[known].max()
        running = (worth >= leader) & (value > 0)
        if heats < _MOST_HEATS:
            running |= hope > leader + _CLOSE_ENOUGH * leader.abs()
        heat = best(hope, running & available & ~known, heats * _HEAT)
    return value, error
