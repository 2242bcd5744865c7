"""Integrated mean squared prediction error: E_j tr(Σ* − Σ*c Σcc⁻¹ Σc*) / n."""

from torch import Tensor

from kohdesign.design.compression import compressed_mixture
from kohdesign.design.criterion import Problem, Scores
from kohdesign.model import linalg
from kohdesign.model.mixture import Mixture


class Imspe:
    def __init__(self, problem: Problem) -> None:
        model = problem.posterior.model
        if problem.design.compress_imspe:
            self.mixture = compressed_mixture(problem, regression=False)
        else:
            self.mixture = Mixture.of(problem.posterior, problem.targets, problem.candidates, False)
        # Several outputs have no common unit, so each stays relative to its runs' variance.
        unit = model.scaling.outputs[0].unit ** 2 if model.outputs == 1 else 1.0
        self.unit = unit / (problem.posterior.width * len(problem.targets))

    def scores(self, available: Tensor) -> Scores:
        removed = self.mixture.weights.new_zeros(len(available))
        before = removed.new_zeros(())
        for part in self.mixture:
            squares = linalg.point_products(part.cross, part.cross, part.variance.shape[-1])
            inverse = linalg.invert_factor(linalg.cholesky(part.variance))
            removed += part.weights @ (linalg.small_product(inverse, squares) * inverse).sum(
                (-2, -1)
            )
            before += part.weights @ part.target_trace
        return Scores(self.unit * (before - removed).clamp(min=0.0), self.unit * removed)

    def select(self, index: int) -> None:
        self.mixture.select(index)
