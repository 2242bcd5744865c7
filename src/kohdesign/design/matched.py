"""The whole mixture as one Gaussian, with the spread between the draws in its covariance.

C = Σⱼ wⱼ (Σⱼ + (μⱼ − μ)(μⱼ − μ)ᵀ), with wⱼ ∝ 1 / (the squared error at the targets if draw j is
right). Equal weights would let a few draws with a vast discrepancy decide alone.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.errors import SizeError
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.gaussians import Gaussians
from kohdesign.model.mixture import budget
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import chunk_length, chunks, tensor

_KEPT_SHARE = 0.15  # of the budget: for the targets, and again for the candidates
T = TypeVar("T")


def _remembering(build: Callable[[int], T], count: int) -> Callable[[int], T]:
    """Keeps the first `count` results. The others are built again when they are needed."""
    kept: dict[int, T] = {}

    def get(number: int) -> T:
        found = kept.get(number) or build(number)
        if number < count:
            kept[number] = found
        return found

    return get


def _units(posterior: Posterior, mean: Tensor) -> Tensor:
    """What turns errors at the targets into the user's units, with the outputs on a par."""
    axes = posterior.model.scaling.outputs
    values = axes.user(
        mean.view(len(axes), -1).T.cpu().numpy().clip(-100 / axes.units, 100 / axes.units)
    )
    sizes = 1 / axes.slopes(values)
    sizes /= sizes.max(0)
    return tensor((sizes / np.sqrt(np.square(sizes).mean(0))).T.ravel(), mean.device)


class Matched:
    def __init__(self, posterior: Posterior, targets: Tensor, settings: int) -> None:
        """The blocks of draws are sized for so many `settings` at once."""
        self.posterior, self.width = posterior, posterior.width
        numbers = self.width**2 * settings * len(targets)
        numbers += self._numbers(settings + len(targets))
        if numbers > 2 * _KEPT_SHARE * budget(posterior):
            raise SizeError(
                f"One draw needs {numbers * 4 / _KEPT_SHARE / 1e9:.2g} GB. "
                "Use fewer candidates or targets, or raise memory_gb."
            )
        self.length = chunk_length(numbers, targets.device)
        self.blocks = list(chunks(len(posterior), self.length))

        def at_targets(number: int) -> tuple[Conditional, Prediction]:
            conditional = posterior.experiments(self.blocks[number])
            return conditional, conditional.at(targets)

        self._at_targets = _remembering(at_targets, self._fitting(len(targets)))
        moments = [
            (prediction.mean, conditional.process_variance(prediction))
            for conditional, prediction in map(self._at_targets, range(len(self.blocks)))
        ]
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

    def _fitting(self, settings: int) -> int:
        return int(_KEPT_SHARE * budget(self.posterior)) // (self._numbers(settings) * self.length)

    def gaussian(self, settings: Tensor, selected: Sequence[int] = ()) -> Gaussians:
        """Of the settings and the targets, conditioned on the `selected` among the former."""
        at_settings = _remembering(
            lambda number: self._at_targets(number)[0].at(settings), self._fitting(len(settings))
        )

        def parts() -> Iterator[tuple[Tensor, Conditional, Prediction, Prediction]]:
            for number, draws in enumerate(self.blocks):
                yield self.weights[draws], *self._at_targets(number), at_settings(number)

        cross = variance = settings.new_zeros(())
        means = []
        for weights, conditional, at_targets, own in parts():
            cross = cross + torch.tensordot(weights, conditional.covariance(own, at_targets), 1)
            variance = variance + torch.tensordot(weights, conditional.pointwise(own), 1)
            means.append(own.mean)
        mean = self.weights @ torch.cat(means)
        offsets = (torch.cat(means) - mean).T
        weighted = offsets * self.weights
        variance = variance + linalg.point_products(weighted[None], offsets[None], self.width)

        def columns(indices: Sequence[int]) -> dict[int, Tensor]:
            picked = offsets.unflatten(0, (self.width, -1))[:, indices].flatten(0, 1)
            total = weighted @ picked.T
            for weights, conditional, _, own in parts():
                among = conditional.covariance(own, conditional.at(settings[list(indices)]))
                total += torch.tensordot(weights, among, 1)
            each = total[None].unflatten(2, (self.width, -1)).unbind(3)
            return dict(zip(indices, each, strict=True))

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
