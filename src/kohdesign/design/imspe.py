"""Integrated mean squared prediction error (Sacks, Welch, Mitchell and Wynn, 1989).

IMSPE(c) = E_j tr(Σ* − Σ*c Σcc⁻¹ Σc*) / n: the targets' mean variance once c is measured. Each
draw j keeps its own covariance, so learning about the parameters counts for nothing.
"""

from torch import Tensor

from kohdesign.design.compression import compressed_mixture
from kohdesign.design.criterion import Criterion, Problem, Scores
from kohdesign.design.mixture import Mixture
from kohdesign.design.racing import raced


def imspe(problem: Problem) -> Criterion:
    """IMSPE, raced among many candidates unless the mixture is compressed."""
    return Imspe(problem) if problem.design.compress_imspe else raced(problem, Imspe, loss=True)


class Imspe:
    """The exact IMSPE of every candidate."""

    def __init__(self, problem: Problem) -> None:
        build = compressed_mixture if problem.design.compress_imspe else Mixture.of
        self.mixture = build(problem, regression=False)
        self.unit = problem.variance_unit / (problem.posterior.width * len(problem.targets))

    def scores(self, available: Tensor) -> Scores:
        gain = self.mixture.weights.new_zeros(len(available))
        before = gain.new_zeros(())
        for part in self.mixture:
            gain += self.unit * part.removed_variance()
            before += self.unit * part.weights @ part.target_trace
        return Scores((before - gain).clamp(min=0.0), gain)

    def select(self, index: int) -> None:
        self.mixture.select(index)
