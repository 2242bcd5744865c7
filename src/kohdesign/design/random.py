"""The baseline: a uniform random score."""

from torch import Tensor

from kohdesign.design.criterion import Problem, Scores
from kohdesign.model.runtime import Stream


class Random:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # Seeded by the number of settings taken, so that both modes pick alike.
        self.taken = len(problem.posterior.measured)

    def scores(self, available: Tensor) -> Scores:
        stream = Stream(available.device, self.problem.seed, "random", self.taken)
        values = stream.uniform(len(available))
        return Scores(values, values)

    def select(self, index: int) -> None:
        self.taken += 1
