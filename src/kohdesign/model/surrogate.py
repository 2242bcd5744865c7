"""What the model asks of whatever stands in for the simulator. All in scaled units."""

from dataclasses import dataclass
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
    scaling: Scaling
    device: torch.device
    runs: Tensor  # (runs, outputs): the simulator's values that are known
    variance: Tensor  # (outputs,): of its error before any run
    numbers_per_point: int  # the size of one draw's arrays

    def at(self, points: Tensor, parameters: Tensor, frozen: Simulated | None = None) -> Simulated:
        """`frozen` lends every draw its covariance: quick with many runs, but rough."""

    def add_covariance(self, total: Tensor, left: Simulated, right: Simulated) -> None:
        """Add that of its error to (draws, outputs · left points, outputs · right points)."""

    def pointwise(self, simulated: Simulated) -> Tensor:
        """The covariance of its error at each point, broadcastable to (draws, points, p, p)."""


class ExactSurrogate:
    """A `Surrogate` with no error of its own."""

    numbers_per_point = 4

    def __init__(self, scaling: Scaling, runs: Tensor) -> None:
        self.scaling, self.runs, self.device = scaling, runs, runs.device
        self.variance = runs.new_zeros(runs.shape[1])

    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        """(draws, outputs, points)."""
        raise NotImplementedError

    def at(self, points: Tensor, parameters: Tensor, frozen: Simulated | None = None) -> Simulated:
        return Simulated(self.mean(points, parameters), [], [])

    def add_covariance(self, total: Tensor, left: Simulated, right: Simulated) -> None:
        pass

    def pointwise(self, simulated: Simulated) -> Tensor:
        return self.variance.diag()
