"""The share of the squared error at the targets that a measurement should remove.

It is tr(C*c Ccc⁻¹ Cc*) / tr C*, in the user's units, with C the covariance of the whole mixture.
C holds what is unknown about the parameters and the discrepancy's amplitude too. So a selection
counts as having taught about them, and the next points of a batch go elsewhere.
"""

import torch
from torch import Tensor

from kohdesign.design.criterion import Criterion, Problem, Scores
from kohdesign.design.gaussians import Gaussians
from kohdesign.design.moment_matching import MomentMatched
from kohdesign.design.racing import HEAT_ROOM, Heat, raced

_ROUGH_DRAWS = 64  # the spread between draws needs more of them than a mean over draws does


def squared_error(problem: Problem) -> Criterion:
    """The share of the squared error, raced among many candidates."""
    return raced(problem, SquaredError, heats=_heats, rough_draws=_ROUGH_DRAWS)


class SquaredError:
    """The exact share for every candidate."""

    def __init__(self, problem: Problem) -> None:
        self.matched = MomentMatched(problem.posterior, problem.targets, len(problem.candidates))
        self.gaussian = self.matched.gaussian(problem.candidates)
        self.selected: list[int] = []

    def select(self, index: int) -> None:
        self.selected.append(index)

    def scores(self, available: Tensor) -> Scores:
        for index in self.selected[len(self.gaussian.updates) :]:
            self.gaussian.condition(index)
        return _shares(self.matched, self.gaussian)


def _heats(problem: Problem) -> Heat:
    matched = MomentMatched(problem.posterior, problem.targets, HEAT_ROOM)

    def heat(selected: Tensor, entrants: Tensor, _: Tensor) -> Scores:
        gaussian = matched.gaussian(torch.cat([selected, entrants]), list(range(len(selected))))
        return _shares(matched, gaussian, len(selected))

    return heat


def _shares(matched: MomentMatched, gaussian: Gaussians, first: int = 0) -> Scores:
    share = gaussian.removed_variance()[first:] / matched.error.clamp(min=1e-100)
    return Scores(share, share, torch.zeros_like(share))
