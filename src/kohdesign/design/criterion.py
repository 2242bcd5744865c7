"""The interface of a criterion, which is also called an acquisition function.

A criterion scores every candidate experiment, and can count one as measured before its result is
known. Settings are in scaled units. Throughout `design/`, p is the number of values that one
experiment gives, n is p × targets, y* holds the values at the targets, and j numbers the draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from kohdesign.model.posterior import Posterior
from kohdesign.study.schema.spec import DesignSpec


@dataclass(frozen=True)
class Problem:
    """What a criterion is built from."""

    posterior: Posterior
    targets: Tensor  # (targets, inputs)
    candidates: Tensor  # (candidates, inputs); pending settings come last
    feasible: int  # how many of the candidates can be chosen: those before the pending ones
    design: DesignSpec
    seed: int
    # worth(gains, margins) is what the choice maximises: gain + margin, over the cost and weighed
    # by the chance of a result. Racing passes error bars as margins, to see who may still win.
    worth: Callable[[Tensor, Tensor], Tensor] = torch.add
    reused: bool = True  # False if it is scored only once, so that caching would gain nothing

    @property
    def variance_unit(self) -> float:
        """The factor from a scaled variance to the user's units. Several outputs share none."""
        outputs = self.posterior.model.scaling.outputs
        return outputs[0].unit ** 2 if len(outputs) == 1 else 1.0


@dataclass(frozen=True)
class Scores:
    """A criterion's verdict on every candidate. Each tensor is (candidates,)."""

    value: Tensor  # the criterion's own, as the user sees it
    gain: Tensor  # what the candidate adds, 0 if it is useless; it is divided by any cost
    error: Tensor | None = None  # the standard error of a Monte Carlo value


class Criterion(Protocol):
    """An acquisition function, built from a `Problem` and named in `catalogue.CRITERIA`."""

    def scores(self, available: Tensor) -> Scores:
        """Score all the candidates. Only those marked `available` need be accurate."""

    def select(self, index: int) -> None:
        """Count a candidate as measured, without knowing the result."""
