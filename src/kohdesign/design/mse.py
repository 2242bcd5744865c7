"""The share of the squared error at the targets that a measurement should remove.

It is tr(C*c Ccc⁻¹ Cc*) / tr C*, in the user's units, with C the covariance of the whole mixture.
C holds what is unknown about the parameters and the discrepancy's size too. So a selection counts
as having taught about them, and the next points of a batch go elsewhere.
"""

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.imspe import MOST_WITHOUT_RACE, removed_variance
from kohdesign.design.matched import Matched
from kohdesign.design.race import race, rough_draws

_HEAT = 24  # candidates that a block of draws has room for
_ROUGH_DRAWS = 64  # the spread between draws needs more of them than a mean over draws does


class SquaredError:
    """With `shortcuts`, many candidates are raced."""

    def __init__(self, problem: Problem, shortcuts: bool = True) -> None:
        self.problem, posterior, count = problem, problem.posterior, len(problem.candidates)
        many = shortcuts and problem.feasible * posterior.width > MOST_WITHOUT_RACE
        draws = rough_draws(problem, _ROUGH_DRAWS) if many else None
        self.full = self.rough = Matched(posterior, problem.targets, _HEAT if draws else count)
        if draws:
            self.rough = Matched(posterior.thinned(draws), problem.targets, count)
        self.everyone = self.rough.gaussian(problem.candidates)
        self.selected: list[int] = []

    def select(self, index: int) -> None:
        self.selected.append(index)

    def scores(self, available: Tensor) -> Scores:
        for index in self.selected[len(self.everyone.updates) :]:
            self.everyone.condition(index)
        gain = removed_variance(self.everyone) / self.rough.error.clamp(min=1e-100)
        error = torch.zeros_like(gain)
        if self.rough is not self.full:
            gain, error = race(self.problem, available, gain, self._heat)
        return Scores(gain, gain, error)

    def _heat(self, indices: Tensor, precise: Tensor) -> tuple[Tensor, Tensor]:
        taken = len(self.selected)
        settings = self.problem.candidates[[*self.selected, *indices.tolist()]]
        removed = removed_variance(self.full.gaussian(settings, list(range(taken))))[taken:]
        return removed / self.full.error.clamp(min=1e-100), torch.zeros_like(removed)
