"""What every criterion is given and returns. All in scaled units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from kohdesign.model.posterior import Posterior
from kohdesign.study.schema.spec import DesignSpec


@dataclass(frozen=True)
class Problem:
    posterior: Posterior
    targets: Tensor  # (targets, inputs)
    candidates: Tensor  # (candidates, inputs); pending settings come last
    feasible: int  # how many of the candidates are the study's own
    design: DesignSpec
    seed: int
    # What the choice goes by: from all candidates' gains, each one's worth if its own were larger
    # by the second argument. It tells a criterion which candidates must be known well.
    worth: Callable[[Tensor, Tensor], Tensor] = torch.add


@dataclass(frozen=True)
class Scores:
    """One number for each candidate."""

    value: Tensor  # the criterion's own, as the user sees it
    gain: Tensor  # what the candidate adds: larger is better, and nothing is zero
    error: Tensor | None = None  # the standard error of a Monte Carlo value


class Criterion(Protocol):
    """Built from a `Problem`; named in `catalogue.CRITERIA`."""

    def scores(self, available: Tensor) -> Scores:
        """Of all candidates; only those marked `available` need be accurate."""

    def select(self, index: int) -> None:
        """Count a candidate as measured, without knowing the result."""
