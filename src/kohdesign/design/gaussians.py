"""Gaussians over targets and candidates together, conditioned on selected candidates in place.

Selecting c replaces every covariance by its Schur complement, Σ_ab − Σ_ac Σ_cc⁻¹ Σ_cb, an update
of rank p. The result of c is unknown, so the means stay. The candidates' covariance with each
other is only ever formed one column at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import torch
from torch import Tensor

from kohdesign.model import linalg


@dataclass
class Regression:
    """The candidates given the targets: mean μ + gain · (y* − μ*), covariance `residual`."""

    precision: Tensor  # (draws, n, n), of the targets
    half_logdet: Tensor  # (draws,), of the precision
    gain: Tensor  # (draws, p · candidates, n)
    residual: Tensor  # (draws, candidates, p, p)

    @classmethod
    def of(cls, target_covariance: Tensor, cross: Tensor, variance: Tensor) -> "Regression":
        factor = linalg.cholesky(target_covariance)
        inverse = linalg.invert_factor(factor)
        explained = cross @ inverse.mT
        return cls(
            precision=inverse.mT @ inverse,
            half_logdet=-linalg.half_logdet(factor),
            gain=explained @ inverse,
            residual=variance - linalg.point_products(explained, explained, variance.shape[-1]),
        )

    def condition(self, index: int, column: Tensor) -> None:
        """Condition on a candidate, given its covariance with all of them given the targets."""
        outputs = self.residual.shape[-1]
        factor = linalg.cholesky(self.residual[:, index])
        on_candidates = linalg.whiten(factor, column.mT).mT
        on_targets = linalg.whiten(factor, linalg.by_point(self.gain, outputs)[:, index])
        _add_product(self.precision, on_targets.mT, on_targets, 1)
        _add_product(self.gain, on_candidates, on_targets, -1)
        self.residual -= linalg.point_products(on_candidates, on_candidates, outputs)
        self.half_logdet -= linalg.half_logdet(factor)


def _add_product(matrix: Tensor, left: Tensor, right: Tensor, sign: int) -> None:
    if left.shape[-1] == 1:
        matrix.addcmul_(left, right, value=sign)
    else:
        matrix.baddbmm_(left, right, alpha=sign)


@dataclass
class Gaussians:
    """A chunk of a mixture's components. All variances include the measurement's noise."""

    weights: Tensor  # (draws,)
    target_mean: Tensor  # (draws, n)
    target_trace: Tensor  # (draws,): the sum of the targets' variances
    mean: Tensor  # (draws, p · candidates)
    variance: Tensor  # (draws, candidates, p, p)
    cross: Tensor  # (draws, p · candidates, n)
    # The candidates' covariance with one of them before any selection, (draws, p · candidates, p).
    first_column: Callable[[int], Tensor]
    regression: Regression | None
    updates: list[Tensor] = field(default_factory=list)

    def removed_variance(self) -> Tensor:
        """Σⱼ wⱼ tr(Σ*c Σcc⁻¹ Σc*): the fall in the targets' total variance, for each candidate."""
        squares = linalg.point_products(self.cross, self.cross, self.variance.shape[-1])
        inverse = linalg.invert_factor(linalg.cholesky(self.variance))
        return self.weights @ (linalg.small_product(inverse, squares) * inverse).sum((-2, -1))

    def condition(self, index: int) -> None:
        """Count a candidate as measured."""
        outputs = self.variance.shape[-1]
        column = self.first_column(index)
        if self.updates:
            earlier = torch.cat(self.updates, -1)
            column = column - earlier @ linalg.by_point(earlier, outputs)[:, index].mT
        factor = linalg.cholesky(self.variance[:, index])
        if self.regression is not None:
            gain = linalg.by_point(self.regression.gain, outputs)[:, index]
            self.regression.condition(index, column - (gain @ self.cross.mT).mT)
            # det Σ*′ = det Σ* · det(residual) / det(variance)
            self.regression.half_logdet += linalg.half_logdet(factor)
        on_candidates = linalg.whiten(factor, column.mT).mT
        on_targets = linalg.whiten(factor, linalg.by_point(self.cross, outputs)[:, index])
        _add_product(self.cross, on_candidates, on_targets, -1)
        self.variance -= linalg.point_products(on_candidates, on_candidates, outputs)
        self.target_trace -= on_targets.square().sum((1, 2))
        self.updates.append(on_candidates)
        # The selected candidate is not scored again, but is still factorised with the others.
        self.variance[:, index] += linalg.eye_like(factor)
        if self.regression is not None:
            self.regression.residual[:, index] += linalg.eye_like(factor)
