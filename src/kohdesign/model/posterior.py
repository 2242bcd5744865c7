"""Equally weighted posterior draws, and what they predict. All in scaled units."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional
from kohdesign.model.koh import Model
from kohdesign.model.marginals import Marginals
from kohdesign.model.observations import EXACT, Observations
from kohdesign.model.responses.curve_conditional import (
    CurveConditional,
    at_positions,
    telling_positions,
)
from kohdesign.model.runtime import chunk_length, chunks, tensor
from kohdesign.model.scaling import row_order

_POSITIONS, _GRID = 4, 25  # along a curve: those that a criterion uses, and those it picks from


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
        """Settings in the user's units, as the model takes them. A curve's axis may come last."""
        scaling = self.model.scaling
        axes = scaling.points if inputs.shape[-1] > len(scaling.inputs) else scaling.inputs
        return tensor(axes.scaled(inputs), self.model.device)

    def at_targets(self, settings: Array) -> Tensor:
        """The points that stand for whole experiments at these settings."""
        points = self.points(settings)
        return at_positions(points, self.positions) if self.model.scaling.axis else points

    def conditional(self, draws: slice) -> Conditional:
        return Conditional(self.model.process(self.draws.coordinates[draws]), self.observations)

    def thinned(self, count: int) -> "Posterior":
        """With about `count` of the draws, evenly spread."""
        step = max(1, len(self) // count)
        coordinates, density = self.draws.coordinates[::step], self.draws.log_density[::step]
        return replace(self, draws=Draws(coordinates, density, self.draws.sampler))

    @cached_property
    def positions(self) -> Tensor:
        """Those along a curve by which the criteria judge it."""
        targets = self.points(self.model.study.targets)
        grid = tensor(np.linspace(0, 1, _GRID), self.model.device)
        conditional, total = self.thinned(32).conditional(slice(None)), grid.new_zeros(())
        for setting in targets[row_order(targets.cpu().numpy())][:: max(1, len(targets) // 6)]:
            prediction = conditional.at(at_positions(setting[None], grid))
            total = (
                total + conditional.joint(prediction).mean(0) + prediction.mean.T.cov(correction=0)
            )
        by_output = total.view(self.model.outputs, _GRID, self.model.outputs, _GRID)
        return telling_positions(
            by_output.diagonal(0, 0, 2).sum(-1), grid, self.width // self.model.outputs
        )

    @property
    def width(self) -> int:
        """How many values one experiment gives to the criteria."""
        outputs = self.model.outputs
        return outputs * (max(2, _POSITIONS // outputs) if self.model.scaling.axis else 1)

    @property
    def measured(self) -> Tensor:
        """The distinct settings of the inputs that have been measured."""
        settings = self.observations.settings
        return settings[:, :-1].unique(dim=0) if self.model.scaling.axis else settings

    def experiments(self, draws: slice) -> Conditional:
        """Like `conditional`, for whole experiments: from settings to `width` values."""
        study = self.model.study
        if not self.model.scaling.axis:
            return self.conditional(draws)
        assert study.spec.curve is not None
        lengths = [
            len(each.positions)
            for each in (() if study.field.curves is None else study.field.curves)
        ]
        count = max(
            1.0, float(np.median(lengths or [study.spec.curve.points])) / len(self.positions)
        )
        process = self.model.process(self.draws.coordinates[draws])
        return CurveConditional(process, self.observations, self.positions, count)

    def draw_chunks(self, points: int, extra_numbers: int = 0) -> Iterator[slice]:
        numbers = self.model.numbers_per_draw(points, self.observations) + extra_numbers
        return chunks(len(self), chunk_length(numbers, self.model.device, 1 << 21))

    def _conditionals(self, points: Tensor) -> Iterator[Conditional]:
        return map(self.conditional, self.draw_chunks(len(points)))

    def mean(self, points: Tensor) -> Tensor:
        """(points, outputs); or at settings without a curve's axis, (settings, `width`)."""
        whole = points.shape[1] < self.observations.settings.shape[1]
        blocks = self.draw_chunks(len(points) * (self.width if whole else 1))
        conditionals = map(self.experiments if whole else self.conditional, blocks)
        totals = [each.mean(points).sum(0) for each in conditionals]
        return torch.stack(totals).sum(0).view(-1, len(points)).T / len(self)

    def predict(self, points: Tensor) -> Marginals:
        """A new measurement at each point, in a new batch."""
        parts = []
        for conditional in self._conditionals(points):
            process, prediction = conditional.process, conditional.at(points)
            mean, noise = (
                each.unflatten(1, (self.model.outputs, -1)).mT
                for each in (prediction.mean, prediction.sites.noise)
            )
            own = (process.batch_variance + process.deviation_variance)[:, None]
            parts.append(
                (mean, linalg.diagonal(conditional.pointwise(prediction)) + own, noise + own)
            )
        means, variances, noises = map(torch.cat, zip(*parts, strict=True))
        return Marginals(means, variances.clamp(min=EXACT), noises)

    def without_noise(self, measurement: Marginals) -> Marginals:
        return Marginals(
            measurement.means, (measurement.variances - measurement.noise).clamp(min=EXACT)
        )

    def discrepancy(self, points: Tensor) -> Marginals:
        means, variances = zip(
            *(each.discrepancy(points) for each in self._conditionals(points)), strict=True
        )
        return Marginals(torch.cat(means), torch.cat(variances).clamp(min=EXACT))
