"""Space filling by the maximin distance (Johnson, Moore and Ylvisaker, 1990).

A candidate scores its distance to the nearest measured or selected setting, in scaled inputs.
"""

import math

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem, Scores


def distances(left: Tensor, right: Tensor) -> Tensor:
    # The matrix-product route is inexact, and would break ties by rounding.
    return torch.cdist(left, right, compute_mode="donot_use_mm_for_euclid_dist")


class Maximin:
    def __init__(self, problem: Problem) -> None:
        self.candidates = problem.candidates
        self.taken = problem.posterior.measured

    def scores(self, available: Tensor) -> Scores:
        if len(self.taken):
            nearest = distances(self.candidates, self.taken).amin(1)
        else:  # every candidate is as far from nothing as the inputs allow
            nearest = torch.full_like(self.candidates[:, 0], math.sqrt(self.candidates.shape[1]))
        return Scores(nearest, nearest)

    def select(self, index: int) -> None:
        self.taken = torch.cat([self.taken, self.candidates[index, None]])
