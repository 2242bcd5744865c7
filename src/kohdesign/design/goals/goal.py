"""A goal is a loss that experiments should reduce; a forecast is its preposterior distribution.

No torch here or at the top of a goal's file, so that a request can be checked before fitting.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kohdesign.base.arrays import Array
from kohdesign.study.schema.spec import StudySpec

if TYPE_CHECKING:
    from kohdesign.inference.fit import Fit

QUANTILES = (0.5, 0.1, 0.9)  # a forecast's median and its 80% range


class Goal(ABC):
    """A loss for each of some quantities: never negative, in the user's units, and best at zero.

    The stopping rule, the sentences, the figure and `forecast.csv` know only what is here.
    """

    criterion: str  # the acquisition function that scores candidates, unless the user names one
    kind: str  # what a quantity is, as "output": a column of the forecast, and a word in messages
    column: str  # the loss's column in the forecast, as "rmse"
    noun: str  # the loss in a plain word, as "error"

    def __init__(self, spec: StudySpec) -> None:
        self.spec = spec

    @property
    @abstractmethod
    def quantities(self) -> list[str]:
        """The names of the things that each have a loss. `until` gives thresholds by these."""

    @abstractmethod
    def standing(self, quantity: str, loss: str) -> str:
        """A sentence that says where we stand, given the present loss as "about 2 (1 to 3)"."""

    def reservation(self, fit: "Fit") -> str:
        """Why a small loss is not yet a reason to stop, as a sentence; empty if it is one."""
        return ""

    @abstractmethod
    def forecast(self, fit: "Fit", chosen: Array) -> "Forecast":
        """Simulate the loss now, and after measuring each of `chosen`, (experiments, inputs).

        The study's pending experiments come first. More experiments must leave the forecast for
        the earlier ones as it was.
        """

    @abstractmethod
    def realised(self, fit: "Fit", truth: Callable[[Array], Array], rmse: Array) -> Array:
        """The loss of each quantity where the truth is known, as in a comparison of criteria.

        `truth` maps points to (points, outputs), and `rmse` is each output's at the targets.
        """


@dataclass(frozen=True)
class Forecast:
    """A goal's loss under each of many truths that were simulated from the posterior."""

    goal: Goal
    now: Array  # (truths, quantities)
    losses: Array  # (1 + experiments, truths, quantities), with the pending experiments done

    @property
    def median(self) -> Array:
        """The median loss, (1 + experiments, quantities)."""
        return np.median(self.losses, axis=1)

    def first(self, count: int) -> "Forecast":
        """The forecast for the first `count` experiments alone."""
        return replace(self, losses=self.losses[: count + 1])

    def table(self) -> pd.DataFrame:
        """The median and the 80% range, with a row for each number of experiments and quantity."""
        rows = [range(len(self.losses)), self.goal.quantities]
        index = pd.MultiIndex.from_product(rows, names=["experiments", self.goal.kind])
        values = np.quantile(self.losses, QUANTILES, axis=1).reshape(3, -1).T
        return pd.DataFrame(values, index, [self.goal.column, "lower", "upper"]).reset_index()
