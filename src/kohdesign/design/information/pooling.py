"""Pooling: a low-rank (Nyström) approximation that replaces many targets by a few of them.

If the process at all targets is A f, with f its values at some of them, then measuring all is
worth as much as measuring those with the noise's covariance multiplied by (Aᵀ A)⁻¹.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import Stream

_FEWEST_VALUES, _GROWTH = 128, 1.5


@dataclass(frozen=True)
class Targets:
    """The settings whose values are y*: all the targets, or a few that stand for them all."""

    points: Tensor  # (targets, inputs)
    width: int  # values at each
    pooled: Tensor | None = None  # (Aᵀ A)⁻¹

    @cached_property
    def order(self) -> Tensor:
        """A fixed shuffle of the values, so that the first few span settings and outputs."""
        stream = Stream(self.points.device, 0, "targets")
        return stream.uniform(self.width * len(self.points)).argsort()

    @cached_property
    def pairs(self) -> Tensor:
        """`order` for a flattened covariance."""
        return (self.order[:, None] * len(self.order) + self.order).flatten()

    def covariance(self, conditional: Conditional, prediction: Prediction) -> Tensor:
        """The covariance of y*, (draws, n, n), with the noise reduced by the pooling."""
        if self.pooled is None:
            return conditional.joint(prediction)
        one = conditional.at(self.points[:1])
        noise = conditional.joint(one) - conditional.covariance(one, one)
        covariance = conditional.covariance(prediction, prediction)
        linalg.add_kron(covariance, noise, self.pooled)
        linalg.diagonal(covariance).add_(prediction.sites.jitter)
        return covariance


def _typical_covariance(posterior: Posterior, points: Tensor) -> Tensor:
    """Second moments between settings, in units of the noise, summed over draws and values."""
    total, count = points.new_zeros(len(points), len(points)), len(points)
    for draw in range(len(posterior)):
        conditional = posterior.experiments(slice(draw, draw + 1))
        prediction, one = conditional.at(points), conditional.at(points[:1])
        noise = linalg.diagonal(conditional.joint(one) - conditional.covariance(one, one))[0]
        mean = prediction.mean[0]
        moments = conditional.covariance(prediction, prediction)[0].addr_(mean, mean)
        total += moments.view(len(noise), count, len(noise), count).diagonal(0, 0, 2) @ (1 / noise)
    return total


def poolings(posterior: Posterior, points: Tensor) -> Iterator[Targets]:
    """Yield ever finer poolings, up to half of the targets, by pivoted Cholesky factorisation."""
    covariance = _typical_covariance(posterior, points)
    # The ridge allows pivots beyond the numerical rank. Those targets tell the noise's variance.
    left = linalg.diagonal(covariance).add_(1e-10 * covariance.max()).clone()
    wanted = -(-_FEWEST_VALUES // posterior.width)
    rows, pivots = points.new_zeros(len(points) // 2, len(points)), []
    for done in range(len(rows)):
        # The first of those that tie, so that rounding does not choose in a symmetric study.
        pivots.append(pivot := int((left >= left.max() * (1 - 1e-4)).nonzero()[0]))
        rows[done] = (covariance[pivot] - rows[:done, pivot] @ rows[:done]) / left[pivot].sqrt()
        left -= rows[done].square()
        if len(pivots) in (wanted, len(rows)):
            found = rows[: done + 1]
            weights = torch.linalg.solve_triangular(found[:, pivots], found, upper=True)
            pooled = torch.cholesky_inverse(linalg.cholesky(weights @ weights.T))
            yield Targets(points[pivots], posterior.width, pooled)
            wanted = int(_GROWTH * wanted)
