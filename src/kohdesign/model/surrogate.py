"""The surrogate for the simulator: an emulator, or the function itself. All in scaled units."""

from dataclasses import dataclass, replace
from typing import Protocol

import torch
from torch import Tensor

from kohdesign.model.scaling import Scaling


@dataclass(frozen=True)
class Simulated:
    """The simulator at some points, for each draw's θ. The lists follow the emulator's terms."""

    mean: Tensor  # (draws, outputs, points)
    embedded: list[Tensor]  # (points, features)
    explained: list[Tensor]  # (draws, points, runs)
    left_over: Tensor | float = 0.0  # (outputs, points): a variance that no two points share


class Surrogate(Protocol):
    """The simulator as a Gaussian process: a mean, and the covariance of that mean's error."""

    scaling: Scaling
    device: torch.device
    runs: Tensor  # (runs, outputs): the simulator's values that are known
    variance: Tensor  # (outputs,): its error's variance before any run
    numbers_per_point: int  # how many numbers one draw holds in memory for each point

    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        """The mean of `at` alone, which is quicker."""

    def at(self, points: Tensor, parameters: Tensor) -> Simulated:
        """Evaluate at points (points, columns) for each draw's θ, (draws, parameters)."""

    def add_covariance(self, total: Tensor, left: Simulated, right: Simulated) -> None:
        """Add its error's covariance to (draws, outputs · left points, outputs · right points)."""

    def pointwise(self, simulated: Simulated) -> Tensor:
        """The covariance of its error at each point, broadcastable to (draws, points, p, p)."""


class ExactSurrogate:
    """A `Surrogate` with no error of its own."""

    numbers_per_point = 4

    def __init__(self, scaling: Scaling, runs: Tensor) -> None:
        self.scaling, self.runs, self.device = scaling, runs, runs.device
        self.variance = runs.new_zeros(runs.shape[1])

    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        """The simulator's values, (draws, outputs, points)."""
        raise NotImplementedError

    def at(self, points: Tensor, parameters: Tensor) -> Simulated:
        return Simulated(self.mean(points, parameters), [], [])

    def add_covariance(self, total: Tensor, left: Simulated, right: Simulated) -> None:
        pass

    def pointwise(self, simulated: Simulated) -> Tensor:
        return self.variance.diag()


class Frozen:
    """A `Surrogate` for one set of points, whose covariance under every θ is that under one.

    An emulator's covariance is costly, and matters little where noise and discrepancy are larger.
    """

    def __init__(self, emulator: Surrogate, points: Tensor, parameters: Tensor) -> None:
        self.scaling, self.device, self.runs = emulator.scaling, emulator.device, emulator.runs
        self.variance, self.numbers_per_point = emulator.variance, emulator.numbers_per_point
        self._emulator, self._points = emulator, points
        self._one = emulator.at(points, parameters)
        self._covariance = points.new_zeros(1, *[self._one.mean.numel()] * 2)
        emulator.add_covariance(self._covariance, self._one, self._one)

    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        return self._emulator.mean(points, parameters)

    def at(self, points: Tensor, parameters: Tensor) -> Simulated:
        assert points is self._points
        return replace(self._one, mean=self.mean(points, parameters))

    def add_covariance(self, total: Tensor, left: Simulated, right: Simulated) -> None:
        total += self._covariance

    def pointwise(self, simulated: Simulated) -> Tensor:
        return self._emulator.pointwise(self._one)
