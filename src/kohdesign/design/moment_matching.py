"""Moment matching: the one Gaussian with the mean and covariance of the predictive mixture.

C = Σⱼ wⱼ (Σⱼ + (μⱼ − μ)(μⱼ − μ)ᵀ), with wⱼ ∝ 1 / (the squared error at the targets if draw j is
right). Equal weights would let a few draws with a vast discrepancy decide alone.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from kohdesign.design.gaussians import Gaussians
from kohdesign.design.memory import ChunkCache, budget, require_memory
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import chunk_length, chunks, tensor

_KEPT_SHARE = 0.15  # of the budget: for the targets, and again for the candidates


def _units(posterior: Posterior, mean: Tensor) -> Tensor:
    """The factors, (n,), that turn scaled errors at the targets into errors in the user's units.

    By the delta method, each is the slope of the output's inverse transform at the `mean`, (n,).
    An output's factors have a root mean square of 1, which puts the outputs on a par.
    """
    axes = posterior.model.scaling.outputs
    values = axes.user(
        mean.view(len(axes), -1).T.cpu().numpy().clip(-100 / axes.units, 100 / axes.units)
    )
    factors = 1 / axes.slopes(values)
    factors /= factors.max(0)
    return tensor((factors / np.sqrt(np.square(factors).mean(0))).T.ravel(), mean.device)


class MomentMatched:
    """The weights wⱼ, the squared error tr C* at the targets, and C for any candidates."""

    def __init__(self, posterior: Posterior, targets: Tensor, settings: int) -> None:
        """The chunks of draws are sized for so many `settings` at once."""
        self.posterior, self.targets, self.width = posterior, targets, posterior.width
        numbers = self.width**2 * settings * len(targets)
        numbers += self._numbers(settings + len(targets))
        require_memory(posterior, numbers, 2 * _KEPT_SHARE)
        self.chunks = list(chunks(len(posterior), chunk_length(numbers, targets.device, 1 << 22)))
        self._room = budget(posterior, _KEPT_SHARE)
        self._kept = ChunkCache[tuple[Conditional, Prediction]](
            self._room, self._numbers(len(targets))
        )
        moments = posterior.model.each(self._moments, self.chunks)
        means, variances = map(torch.cat, zip(*moments, strict=True))
        self.units = _units(posterior, means.mean(0))
        errors = (variances.clamp(min=0) + (means - means.mean(0)).square()) @ self.units.square()
        self.weights = errors.clamp(min=1e-100).reciprocal()
        self.weights /= self.weights.sum()
        self._offsets = means - self.weights @ means
        self.error = self.weights @ (variances + self._offsets.square()) @ self.units.square()

    def _numbers(self, settings: int) -> int:
        model = self.posterior.model
        points = settings * self.width // model.outputs
        return model.numbers_per_draw(points, self.posterior.observations)

    def _at_targets(self, draws: slice) -> tuple[Conditional, Prediction]:
        def build() -> tuple[Conditional, Prediction]:
            conditional = self.posterior.experiments(draws)
            return conditional, conditional.at(self.targets)

        return self._kept.get(draws, build)

    def _moments(self, draws: slice) -> tuple[Tensor, Tensor]:
        conditional, prediction = self._at_targets(draws)
        return prediction.mean, conditional.process_variance(prediction)

    def gaussian(self, settings: Tensor, selected: Sequence[int] = ()) -> Gaussians:
        """The Gaussian of the settings and the targets, given the `selected` among the settings."""
        kept = ChunkCache[Prediction](self._room, self._numbers(len(settings)))
        each = self.posterior.model.each

        def within(draws: slice) -> tuple[Tensor, Tensor, Tensor]:
            conditional, at_targets = self._at_targets(draws)
            own, weights = kept.get(draws, conditional.at, settings), self.weights[draws]
            cross = torch.tensordot(weights, conditional.covariance(own, at_targets), 1)
            return cross, torch.tensordot(weights, conditional.pointwise(own), 1), own.mean

        def among(others: Tensor, draws: slice) -> Tensor:
            conditional = self._at_targets(draws)[0]
            own = kept.get(draws, conditional.at, settings)
            covariance = conditional.covariance(own, conditional.at(others))
            return torch.tensordot(self.weights[draws], covariance, 1)

        cross = variance = settings.new_zeros(())
        means = []
        for own_cross, own_variance, own_means in each(within, self.chunks):
            cross, variance = cross + own_cross, variance + own_variance
            means.append(own_means)
        mean = self.weights @ torch.cat(means)
        offsets = (torch.cat(means) - mean).T
        weighted = offsets * self.weights
        variance = variance + linalg.point_products(weighted[None], offsets[None], self.width)

        def columns(indices: Sequence[int]) -> dict[int, Tensor]:
            picked = offsets.unflatten(0, (self.width, -1))[:, indices].flatten(0, 1)
            parts = each(partial(among, settings[list(indices)]), self.chunks)
            total = sum(parts, weighted @ picked.T)
            return dict(
                zip(indices, total[None].unflatten(2, (self.width, -1)).unbind(3), strict=True)
            )

        known = columns(selected) if selected else {}
        result = Gaussians(
            weights=settings.new_ones(1),
            target_mean=settings.new_zeros(1, len(self.units)),
            target_trace=self.error[None].clone(),
            mean=mean[None],
            variance=variance,
            cross=((cross + weighted @ self._offsets) * self.units)[None],
            first_column=lambda index: (known if index in known else columns([index]))[index],
            regression=None,
        )
        for index in selected:
            result.condition(index)
        return result
