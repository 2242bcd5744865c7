"""Integrated mean squared prediction error: E_j tr(Σ* − Σ*c Σcc⁻¹ Σc*) / n."""

import torch
from torch import Tensor

from kohdesign.design.compression import compressed_mixture
from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.race import race, rough_draws
from kohdesign.model import linalg
from kohdesign.model.gaussians import Gaussians
from kohdesign.model.mixture import Mixture

MOST_WITHOUT_RACE = 600  # candidates × outputs; up to here, exact scores for all cost no more


def removed_variance(part: Gaussians) -> Tensor:
    """What each candidate would take from the targets' total, summed over the weighted draws."""
    squares = linalg.point_products(part.cross, part.cross, part.variance.shape[-1])
    inverse = linalg.invert_factor(linalg.cholesky(part.variance))
    return part.weights @ (linalg.small_product(inverse, squares) * inverse).sum((-2, -1))


def _traces(mixture: Mixture, count: int) -> tuple[Tensor, Tensor]:
    """The targets' total variance, and what each of `count` candidates would remove."""
    removed = mixture.weights.new_zeros(count)
    before = removed.new_zeros(())
    for part in mixture:
        removed += removed_variance(part)
        before += part.weights @ part.target_trace
    return before, removed


class Imspe:
    """With `shortcuts`, many candidates are raced."""

    def __init__(self, problem: Problem, shortcuts: bool = True) -> None:
        self.problem, posterior, model = problem, problem.posterior, problem.posterior.model
        self.selected: list[int] = []
        self.racing = False
        if problem.design.compress_imspe:
            self.mixture = compressed_mixture(problem, regression=False)
        else:
            many = problem.feasible * posterior.width > MOST_WITHOUT_RACE
            if shortcuts and many and (draws := rough_draws(problem)):
                posterior, self.racing = posterior.thinned(draws), True
            self.mixture = Mixture.of(posterior, problem.targets, problem.candidates, False)
        # Several outputs have no common unit, so each stays relative to its runs' variance.
        unit = model.scaling.outputs[0].unit ** 2 if model.outputs == 1 else 1.0
        self.unit = unit / (posterior.width * len(problem.targets))

    def scores(self, available: Tensor) -> Scores:
        problem, error = self.problem, None
        before, removed = _traces(self.mixture, len(available))

        def in_full(indices: Tensor, _: Tensor) -> tuple[Tensor, Tensor]:
            nonlocal before
            points = problem.candidates[[*self.selected, *indices.tolist()]]
            mixture = Mixture.of(problem.posterior, problem.targets, points, False, keep=False)
            for index in range(len(self.selected)):
                mixture.select(index)
            before, found = _traces(mixture, len(points))
            gain = self.unit * found[len(self.selected) :]
            return gain, torch.zeros_like(gain)

        gain = self.unit * removed
        if self.racing:
            gain, error = race(problem, available, gain, in_full)
        return Scores((self.unit * before - gain).clamp(min=0.0), gain, error)

    def select(self, index: int) -> None:
        self.mixture.select(index)
        self.selected.append(index)
