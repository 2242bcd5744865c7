"""Outer samples of the targets and all candidates together, which follow the selections.

A selection leaves each draw's mean alone and conditions its covariance. The residual
r − Σ·c Σcc⁻¹ r_c has exactly that covariance (Matheron's rule), so nothing is factorised again.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem
from kohdesign.design.memory import ChunkCache, budget, require_memory
from kohdesign.model import linalg
from kohdesign.model.runtime import Stream


class JointSamples:
    """The `design.outer_samples` joint samples, shared evenly between the posterior's draws."""

    def __init__(self, problem: Problem, stream: Stream) -> None:
        self.problem, self.stream = problem, stream
        posterior, count = problem.posterior, problem.design.outer_samples
        self.outputs = posterior.width
        self.points = torch.cat([problem.targets, problem.candidates])
        each, size = -(-count // len(posterior)), self.outputs * len(self.points)
        what = f"Holding {count:,} outer samples"
        remedy = "Use the estimator fast, lower outer_samples"
        require_memory(posterior, 4 * len(posterior) * each * size, what=what, remedy=remedy)
        self._means = self.points.new_empty(len(posterior), size)
        self._residuals = self.points.new_empty(len(posterior), each, size)
        used = torch.arange(count, device=stream.device) * (len(posterior) * each) // count
        self.source, self._place = used // each, used % each
        self._filled = 0
        self._selected: list[int] = []
        self._updates: list[Tensor] = []
        numbers = posterior.model.numbers_per_draw(len(self.points), posterior.observations)
        # In a study too large to cache whole, the compression needs the room more.
        room = budget(posterior, 0.25)
        self._kept = ChunkCache[Callable[[int], Tensor]](
            room if len(posterior) * numbers < room else 0, numbers
        )

    def add(self, mean: Tensor, covariance: Tensor) -> None:
        """Sample the next draws, from their joint distribution before any selection."""
        draws = slice(self._filled, self._filled + len(mean))
        noise = self.stream.normal(*self._residuals[draws].shape)
        self._means[draws], self._residuals[draws] = mean, noise @ linalg.cholesky(covariance).mT
        self._filled = draws.stop

    def select(self, index: int) -> None:
        self._selected.append(len(self.problem.targets) + index)

    def values(self, samples: Tensor) -> tuple[Tensor, Tensor]:
        """The values at the targets, (samples, n), and candidates, (samples, p · candidates)."""
        for point in self._selected[len(self._updates) :]:
            self._condition(point)
        source, count = self.source[samples], len(self.problem.targets)
        values = self._residuals[source, self._place[samples]].add_(self._means[source])
        values = values.unflatten(1, (self.outputs, -1))
        return values[..., :count].flatten(1), values[..., count:].flatten(1)

    def _columns(self, draws: slice) -> Callable[[int], Tensor]:
        """A function that gives the covariance of all points with one, (draws, p · points, p)."""
        conditional = self.problem.posterior.experiments(draws)
        points, outputs = self.points, self.outputs
        everywhere = conditional.at(points)

        def column(point: int) -> Tensor:
            there = conditional.at(points[point : point + 1])
            covariance = conditional.covariance(everywhere, there)
            linalg.by_point(covariance, outputs)[:, point] = conditional.pointwise(there)[:, 0]
            return covariance

        return column

    def _condition(self, point: int) -> None:
        parts = self.problem.posterior.draw_chunks(len(self.points))
        column = torch.cat([self._kept.get(part, self._columns, part)(point) for part in parts])
        if self._updates:
            earlier = torch.cat(self._updates, -1)
            column -= earlier @ linalg.by_point(earlier, self.outputs)[:, point].mT
        factor = linalg.cholesky(linalg.by_point(column, self.outputs)[:, point])
        update = linalg.whiten(factor, column.mT)
        there = linalg.whiten(factor, self._residuals[..., point :: len(self.points)].mT)
        self._residuals.baddbmm_(there.mT.clone(), update, alpha=-1)
        self._updates.append(update.mT)
