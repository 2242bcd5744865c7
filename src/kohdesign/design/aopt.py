"""Bayesian A-optimality: the share of the parameters' posterior variance that a result removes.

    A(c) = mean over the parameters k of  C_kc Ccc⁻¹ C_ck / Var θ_k

C is the covariance of θ and the result y_c over the whole mixture: the linear Bayes update
(Chaloner and Verdinelli, 1995, review the criterion). What is unknown about the discrepancy and
about parameters outside the goal counts as noise, and a selection teaches about them too.
"""

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.gaussians import Gaussians
from kohdesign.design.goals.parameters import wanted_parameters
from kohdesign.design.memory import ChunkCache, budget
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction

_KEPT_SHARE = 0.3  # of the memory budget
_DRAWS = 256  # at least; more would change a covariance little


class AOptimality:
    """The share for every candidate, with the parameters on the model's scales."""

    def __init__(self, problem: Problem) -> None:
        self.posterior = posterior = problem.posterior.thinned(_DRAWS)
        self.candidates, model, width = problem.candidates, posterior.model, posterior.width
        points = len(self.candidates) * width // model.outputs
        self.chunks = list(posterior.draw_chunks(points))
        self._kept = ChunkCache[tuple[Conditional, Prediction]](
            budget(posterior, _KEPT_SHARE), model.numbers_per_draw(points, posterior.observations)
        )
        means, variances = [], []
        for conditional, prediction in map(self._at_candidates, self.chunks):
            means.append(prediction.mean)
            variances.append(conditional.pointwise(prediction).nan_to_num(0.0).sum(0))
        mean = torch.cat(means)
        # Where the simulator is not finite under some draw, a candidate gains nothing.
        self.offsets = (mean - mean.mean(0)).nan_to_num(0.0).T / len(posterior) ** 0.5
        between = linalg.point_products(self.offsets[None], self.offsets[None], width)
        names = list(model.spec.parameters)
        columns = [names.index(name) for name in wanted_parameters(model.spec)]
        values = model.priors.values(posterior.draws.coordinates)["parameters"][:, columns]
        values = values - values.mean(0)
        values = values / (len(columns) * values.square().sum(0)).sqrt().clamp(min=1e-100)
        self.gaussian = Gaussians(
            weights=mean.new_ones(1),
            target_mean=mean.new_zeros(1, len(columns)),
            target_trace=mean.new_ones(1),
            mean=mean.mean(0, keepdim=True),
            variance=between + torch.stack(variances).sum(0) / len(posterior),
            cross=(self.offsets @ values)[None],
            first_column=self._column,
            regression=None,
        )

    def _at_candidates(self, draws: slice) -> tuple[Conditional, Prediction]:
        def build() -> tuple[Conditional, Prediction]:
            conditional = self.posterior.experiments(draws)
            return conditional, conditional.at(self.candidates)

        return self._kept.get(draws, build)

    def _column(self, index: int) -> Tensor:
        """The covariance of all candidates with one of them, (1, p · candidates, p)."""
        total = self.offsets @ self.offsets.unflatten(0, (self.posterior.width, -1))[:, index].T
        for conditional, prediction in map(self._at_candidates, self.chunks):
            within = conditional.covariance(prediction, conditional.at(self.candidates[[index]]))
            total += within.nan_to_num(0.0).sum(0) / len(self.posterior)
        return total[None]

    def select(self, index: int) -> None:
        self.gaussian.condition(index)

    def scores(self, available: Tensor) -> Scores:
        share = self.gaussian.removed_variance()
        return Scores(share, share)
