"""Hybrid criteria, which also favour settings where the predicted response bends or is steep.

score = (1 − α) · base criterion + α · local complexity (Zhu and Hainy, arXiv:2603.16756). The
complexity blends the posterior mean's slope with its change among the nearest candidates, each
scaled to [0, 1] over the candidates that are left.
"""

import weakref
from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor

from kohdesign.design.criterion import Criterion, Problem, Scores
from kohdesign.design.imspe import imspe
from kohdesign.design.maximin import distances
from kohdesign.design.mi import mutual_information

_STEP = 1e-5  # of a forward difference, as a share of the input's range


def slopes(problem: Problem) -> Tensor:
    """The Frobenius norm of the posterior mean's Jacobian at each candidate."""
    points, posterior = problem.candidates, problem.posterior
    steps = _STEP * torch.eye(points.shape[1], dtype=points.dtype, device=points.device)
    shifted = torch.cat([points[None], points + steps[:, None]])
    means = posterior.mean(shifted.flatten(0, 1)).unflatten(0, shifted.shape[:2])
    return (means[1:] - means[0]).square().sum((0, 2)).sqrt() / _STEP


def slope_changes(points: Tensor, slope: Tensor, feasible: int, neighbours: int) -> Tensor:
    """The mean absolute difference from the slopes at the nearest other candidates."""
    count = min(neighbours, feasible - 1)
    if not count:
        return torch.zeros_like(slope)
    nearest = torch.cat(
        [
            distances(part, points[:feasible]).argsort(dim=1, stable=True)[:, 1 : count + 1].clone()
            for part in points.split(512)
        ]
    )
    return (slope[:, None] - slope[nearest]).abs().mean(1)


def _width(values: Tensor, available: Tensor) -> Tensor:
    return (values[available].max() - values[available].min()).clamp(min=1e-300)


def _to_unit_range(values: Tensor, available: Tensor) -> Tensor:
    return ((values - values[available].min()) / _width(values, available)).clamp(0, 1)


class Hybrid:
    """A base criterion blended with the local complexity. `sign` is −1 if its value is a loss."""

    def __init__(self, problem: Problem, base: Callable[[Problem], Criterion], sign: int) -> None:
        self.problem, self.sign, self.design = problem, sign, problem.design
        # A weak reference, so that the base's arrays are freed as soon as the hybrid is dropped.
        hybrid = weakref.proxy(self)
        self.base = base(replace(problem, worth=lambda gain, extra: hybrid._worth(gain, extra)))
        self.slope = slopes(problem)
        self.change = slope_changes(
            problem.candidates, self.slope, problem.feasible, self.design.neighbours
        )

    def _worth(self, gain: Tensor, extra: Tensor) -> Tensor:
        """What a gain of the base criterion is worth once blended, in the current round."""
        alpha, available = self.design.alpha, self._available
        if self.design.hybrid == "scaled":
            gain, extra = _to_unit_range(gain, available), extra / _width(gain, available)
        blend = (1 - alpha) * gain + alpha * self._complexity
        return self.problem.worth(blend, (1 - alpha) * extra)

    def scores(self, available: Tensor) -> Scores:
        alpha, weight = self.design.alpha, self.design.slope_weight
        complexity = weight * _to_unit_range(self.slope, available)
        complexity += (1 - weight) * _to_unit_range(self.change, available)
        self._available: Tensor = available
        self._complexity: Tensor = complexity
        base = self.base.scores(available)
        value, gain, error = self.sign * base.value, base.gain, base.error
        if self.design.hybrid == "scaled":
            value = gain = _to_unit_range(base.gain, available)
            error = None if error is None else (error / _width(base.gain, available)).clamp(max=1)
        return Scores(
            (1 - alpha) * value + alpha * complexity,
            (1 - alpha) * gain + alpha * complexity,
            None if error is None else (1 - alpha) * error,
        )

    def select(self, index: int) -> None:
        self.base.select(index)


def mi_with_complexity(problem: Problem) -> Hybrid:
    return Hybrid(problem, mutual_information, sign=1)


def imspe_with_complexity(problem: Problem) -> Hybrid:
    return Hybrid(problem, imspe, sign=-1)
