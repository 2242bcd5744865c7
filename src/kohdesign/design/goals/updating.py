"""The mean prediction as simulated results come in, without fitting again.

This is importance sampling with the posterior as the proposal. After results y, draw j has a
weight ∝ N(y; μⱼ, Σⱼ), and predicts mⱼ + Cⱼᵀ Σⱼ⁻¹ (y − μⱼ) at the targets.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from numpy.polynomial.hermite_e import hermegauss
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.design.goals.preposterior import Preposterior
from kohdesign.model import linalg
from kohdesign.model.axes import OutputAxis

_BANDWIDTH = 0.3
_NODES, _WEIGHTS = hermegauss(12)  # fewer are too rough where a bound cuts the output off
_VARIANCES = 0.9  # as in the predictions, draws beyond this quantile count as at it


def smoothed(preposterior: Preposterior) -> Preposterior:
    """Kernel smoothing with shrinkage (Liu and West, 2001), with the bandwidth h.

    Precise results put all the weight on one draw, and a new fit would find better ones between
    those that we have. So each draw stands for its neighbourhood: it gets h² of the means'
    covariance, and the means shrink by √(1 − h²). The mixture keeps its mean and covariance.
    """
    targets, results = (
        each - each.mean(0) for each in (preposterior.target_mean, preposterior.mean)
    )
    shrink, share = 1 - (1 - _BANDWIDTH**2) ** 0.5, _BANDWIDTH**2 / len(targets)
    return Preposterior(
        target_mean=preposterior.target_mean - shrink * targets,
        target_variance=preposterior.target_variance + share * targets.square().sum(0),
        mean=preposterior.mean - shrink * results,
        covariance=preposterior.covariance + share * results.T @ results,
        cross=preposterior.cross + share * results.T @ targets,
    )


@dataclass(frozen=True)
class Learner:
    """Updates the draws on simulated results, for one pattern of experiments that succeed."""

    preposterior: Preposterior
    seen: Tensor  # (results,): 1, or 0 where the experiment fails
    factor: Tensor  # (draws, results, results): L, with Σ = L Lᵀ
    gains: Tensor  # (draws, results, targets): L⁻¹ C

    @classmethod
    def of(cls, preposterior: Preposterior, seen: Tensor) -> "Learner":
        factor = linalg.cholesky(preposterior.covariance * seen.outer(seen) + (1 - seen).diag())
        return cls(
            preposterior, seen, factor, linalg.whiten(factor, preposterior.cross * seen[:, None])
        )

    def moments(self, results: Tensor, width: int, spread: bool) -> Iterator[tuple[Tensor, Tensor]]:
        """Yield the targets' mean and variance before any experiment and after each.

        `results` is (truths, experiments × `width`), and a moment (truths, targets). Without
        `spread` the variance is left at zero.
        """
        preposterior = self.preposterior
        white = linalg.whiten(self.factor, ((results - preposterior.mean[:, None]) * self.seen).mT)
        terms = -0.5 * white.square() - linalg.diagonal(self.factor).log()[..., None]
        means = preposterior.target_mean[:, None].repeat(
            1, len(results), 1
        )  # (draws, truths, targets)
        variances = preposterior.target_variance
        variances = variances.minimum(variances.quantile(_VARIANCES, 0)) if spread else variances
        for end in range(0, results.shape[1] + 1, width):
            new = slice(max(0, end - width), end)
            means.baddbmm_(white[:, new].mT, self.gains[:, new])
            weights = terms[:, :end].sum(1).softmax(0).T[:, None]
            mean = (weights @ means.transpose(0, 1))[:, 0]
            variance = torch.zeros_like(mean)
            if spread:
                variances = (variances - self.gains[:, new].square().sum(1)).clamp(min=0)
                between = (weights @ (means - mean).square_().transpose(0, 1))[:, 0]
                variance = between + weights[:, 0] @ variances
            yield mean, variance


def in_user_units(mean: Tensor, variance: Tensor, axes: list[OutputAxis]) -> Array:
    """The mean of Gaussians after the outputs' inverse transforms, by Gauss-Hermite quadrature.

    The arguments are (truths, targets), and the result is (truths, outputs, points).
    """
    centre, spread = (each.unflatten(1, (len(axes), -1)).cpu().numpy() for each in (mean, variance))
    found = np.empty_like(centre)
    for k, axis in enumerate(axes):
        if axis.linear:
            found[:, k] = axis.user(centre[:, k])
        else:
            values = centre[:, k, :, None] + np.sqrt(spread[:, k, :, None]) * _NODES
            found[:, k] = axis.user(values) @ _WEIGHTS / _WEIGHTS.sum()
    return found
