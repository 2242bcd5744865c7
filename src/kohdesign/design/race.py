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
_HEAT, _SPREAD = 10, 10  # candidates scored in full at once, and those added across the whole range
_MOST_HEATS = 4
_OPTIMISM = 2.0  # standard errors
_CLOSE_ENOUGH = 0.01  # of the leader's worth


def rough_draws(problem: Problem, wanted: int = _FEWEST_DRAWS) -> int | None:
    """How many draws the rough score takes; None where a race would not pay.

    They get fewer as the candidates get more, but stay at `wanted` if that is an eighth at most.
    """
    draws = len(problem.posterior)
    if problem.feasible <= MOST_WITHOUT_RACE or draws < 2 * _FEWEST_DRAWS:
        return None
    return max(_FEWEST_DRAWS, min(draws // 8, max(wanted, draws * 24 // problem.feasible)))


def _predicted(
    rough: Tensor, known: Tensor, spread: Tensor, value: Tensor, error: Tensor
) -> tuple[Tensor, Tensor]:
    """By least squares. Known values stay.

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
    """Every candidate's gain and its error. `in_full` gives both for some candidates.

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
