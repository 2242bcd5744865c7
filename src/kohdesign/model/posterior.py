"""Equally weighted posterior draws, and what they predict. All in scaled units."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import torch
from torch import Tensor

from kohdesign.arrays import Array
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional
from kohdesign.model.koh import Model
from kohdesign.model.marginals import Marginals
from kohdesign.model.observations import EXACT, Observations
from kohdesign.runtime import block_length, blocks, tensor


@dataclass(frozen=True)
class Draws:
    """What a sampler returns."""

    coordinates: Tensor  # (draws, size), chain after chain
    log_density: Tensor  # (draws,)
    sampler: str
    chains: int = 1
    diverging: Tensor | None = None
    statistics: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Posterior:
    model: Model
    observations: Observations
    draws: Draws

    def __len__(self) -> int:
        return len(self.draws.coordinates)

    def points(self, inputs: Array) -> Tensor:
        """Settings in the user's units, as the model takes them."""
        return tensor(self.model.scaling.inputs.scaled(inputs), self.model.device)

    def conditional(self, draws: slice) -> Conditional:
        return Conditional(self.model.process(self.draws.coordinates[draws]), self.observations)

    def draw_blocks(self, points: int, extra_numbers: int = 0) -> Iterator[slice]:
        numbers = self.model.numbers_per_draw(points, self.observations) + extra_numbers
        return blocks(len(self), block_length(numbers, self.model.device, 1 << 21))

    def _conditionals(self, points: Tensor) -> Iterator[Conditional]:
        return map(self.conditional, self.draw_blocks(len(points)))

    def mean(self, points: Tensor) -> Tensor:
        """(points, outputs)."""
        totals = [each.mean(points).sum(0) for each in self._conditionals(points)]
        return torch.stack(totals).sum(0).view(self.model.outputs, -1).T / len(self)

    def predict(self, points: Tensor) -> Marginals:
        """A new measurement at each point, in a new batch."""
        means, variances = [], []
        for conditional in self._conditionals(points):
            prediction = conditional.at(points)
            means.append(linalg.by_point(prediction.mean[..., None], self.model.outputs)[..., 0])
            offset = conditional.process.batch_variance[:, None]
            variances.append(linalg.diagonal(conditional.pointwise(prediction)) + offset)
        return Marginals(torch.cat(means), torch.cat(variances).clamp(min=EXACT))

    def without_noise(self, measurement: Marginals) -> Marginals:
        process = self.model.process(self.draws.coordinates)
        noise = (process.noise + process.batch_variance)[:, None]
        return Marginals(measurement.means, (measurement.variances - noise).clamp(min=EXACT))

    def discrepancy(self, points: Tensor) -> Marginals:
        means, variances = zip(
            *(each.discrepancy(points) for each in self._conditionals(points)), strict=True
        )
        return Marginals(torch.cat(means), torch.cat(variances).clamp(min=EXACT))
