"""Bayesian A-optimality: the share of the parameters' posterior variance that a result removes.

    A(c) = mean over the parameters k of  C_kc Ccc⁻¹ C_ck / Var θ_k

C is the covariance of θ and the result y_c over the whole mixture: the linear Bayes update
(Chaloner and Verdinelli, 1995, review the criterion). What is unknown about the discrepancy and
about parameters outside the goal counts as noise, and a selection teaches about them too.
As in `mse`, a draw counts inversely to its variance, or a few with a vast discrepancy would decide.
"""

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.gaussians import Gaussians
from kohdesign.design.goals.parameters import wanted_parameters
from kohdesign.design.memory import ChunkCache, budget
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.observations import EXACT
from kohdesign.model.posterior import Posterior

_KEPT_SHARE = 0.3  # of the memory budget
_TARGETS = 16
_DRAWS = 256  # at least; more would change a covariance little


def _weights(posterior: Posterior, targets: Tensor) -> Tensor:
    """Each draw's weight, (draws,): inverse to its variance of a measurement at a few targets."""
    targets = targets[:: -(-len(targets) // _TARGETS)]
    each = map(posterior.experiments, posterior.draw_chunks(len(targets) * posterior.width))
    variances = torch.cat([linalg.diagonal(c.pointwise(c.at(targets))).mean((1, 2)) for c in each])
    weights = variances.clamp(min=EXACT).reciprocal().nan_to_num(0.0)
    return weights / weights.sum()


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
        self.weights = weights = _weights(posterior, problem.targets)
        means, variances = [], []
        for draws in self.chunks:
            conditional, prediction = self._at_candidates(draws)
            means.append(prediction.mean)
            variances.append(
                torch.tensordot(
                    weights[draws], conditional.pointwise(prediction).nan_to_num(0.0), 1
                )
            )
        mean = torch.cat(means)
        # Where the simulator is not finite under some draw, a candidate gains nothing.
        self.offsets = (mean - weights @ mean).nan_to_num(0.0).T * weights.sqrt()
        between = linalg.point_products(self.offsets[None], self.offsets[None], width)
        names = list(model.spec.parameters)
        columns = [names.index(name) for name in wanted_parameters(model.spec)]
        values = model.priors.values(posterior.draws.coordinates)["parameters"][:, columns]
        values = (values - weights @ values) * weights.sqrt()[:, None]
        values = values / (len(columns) * values.square().sum(0)).sqrt().clamp(min=1e-100)
        self.gaussian = Gaussians(
            weights=mean.new_ones(1),
            target_mean=mean.new_zeros(1, len(columns)),
            target_trace=mean.new_ones(1),
            mean=mean.mean(0, keepdim=True),
            variance=between + torch.stack(variances).sum(0),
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
        for draws in self.chunks:
            conditional, prediction = self._at_candidates(draws)
            within = conditional.covariance(prediction, conditional.at(self.candidates[[index]]))
            total += torch.tensordot(self.weights[draws], within.nan_to_num(0.0), 1)
        return total[None]

    def select(self, index: int) -> None:
        self.gaussian.condition(index)

    def scores(self, available: Tensor) -> Scores:
        share = self.gaussian.removed_variance()
        return Scores(share, share)
