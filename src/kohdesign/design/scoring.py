"""What each of some settings is worth as the next experiment.

That is its criterion's gain per unit of cost, weighed by its chance of succeeding, and averaged
over the values that its unknown inputs may take.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array, Mask
from kohdesign.base.errors import NumericalError
from kohdesign.design.criterion import Problem
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import row_order
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.schema.spec import DesignSpec


@dataclass(frozen=True)
class Round:
    """One choice, and the scores of the open candidates. The arrays follow `remaining`."""

    selected: int  # a row of the candidates; after a search, of those that it ended with
    remaining: NDArray[np.intp]  # the rows that could be chosen, ascending
    settings: Array  # (remaining, inputs), in the scenario that the choice is assumed to meet
    value: Array
    gain: Array  # per unit of cost, where candidates have one, and weighed by `chance`
    error: Array  # NaN where the value is exact
    chance: Array | None = None  # of giving a result, where experiments have failed

    @property
    def position(self) -> int:
        """Where the selected candidate stands in the arrays."""
        return int(np.searchsorted(self.remaining, self.selected))

    @property
    def setting(self) -> Array:
        return self.settings[self.position]


@dataclass(frozen=True)
class Scoring:
    """A criterion by name, and all that it needs beside the settings to score."""

    name: str
    design: DesignSpec
    posterior: Posterior
    targets: Array
    chance: Callable[[Array], Array] | None
    seed: int


def weighed(gain: Array, chance: Array) -> Array:
    """Weigh a gain by chance². A negative gain grows instead, or failing would seem a merit.

    The chance counts once for getting a result. It counts again because a region that fails stays
    uncertain for ever, and so would keep attracting experiments to its edge.
    """
    return np.where(gain > 0, gain * chance**2, gain * (2 - chance**2))


def _worth(cost: Array, chance: Array | None, gain: Tensor, extra: Tensor | float = 0.0) -> Tensor:
    """The weighed gain per cost, equal in a setting's scenarios. Pending settings come last.

    `cost` and `chance` are (settings, scenarios).
    """
    worth = (gain + extra).cpu().numpy().copy()
    each = worth[: cost.size].reshape(cost.shape)
    # A negative gain grows with the cost, or being dear would seem a merit.
    each[:] = np.where(each > 0, each / cost, each * cost / cost.min() ** 2)
    each[:] = (each if chance is None else weighed(each, chance)).mean(axis=1, keepdims=True)
    return tensor(worth, gain.device)


class Scorer:
    """A criterion built for fixed settings, (settings, scenarios, inputs), given those pending."""

    def __init__(
        self, scoring: Scoring, settings: Array, cost: Array, pending: Array, reused: bool = True
    ) -> None:
        posterior, (count, self.scenarios, inputs) = scoring.posterior, settings.shape
        scaled, self.device = posterior.model.scaling.inputs.scaled, posterior.model.device
        self.name, self.settings, self.pending = scoring.name, settings, len(pending)
        # Sorted, so that neither random numbers nor ties depend on the order of a file's rows.
        self.order = row_order(np.column_stack([scaled(settings[:, 0]), cost]))
        flat = settings[self.order].reshape(-1, inputs)
        pending, targets = (
            rows[row_order(rows)] for rows in map(scaled, (pending, scoring.targets))
        )
        self.chance = None if scoring.chance is None else scoring.chance(flat).reshape(count, -1)
        costs = np.repeat(cost[self.order, None], self.scenarios, axis=1)
        self._worth = partial(_worth, costs, self.chance)
        points = tensor(np.vstack([scaled(flat), pending]), self.device)
        known = posterior, tensor(targets, self.device), points, len(flat)
        problem = Problem(*known, scoring.design, scoring.seed, self._worth, reused)
        self.criterion = CRITERIA[scoring.name].load()(problem)
        for index in range(len(flat), len(points)):
            self.criterion.select(index)

    def best(self, available: Mask, turn: int = 0) -> Round:
        """Score the available settings. Choices assume the scenarios in `turn`."""
        available = np.asarray(available)[self.order]
        flags = np.pad(available.repeat(self.scenarios), (0, self.pending))
        scores = self.criterion.scores(torch.as_tensor(flags, device=self.device))
        error = torch.full_like(scores.value, np.nan) if scores.error is None else scores.error
        value, gain, error = (
            each.cpu().numpy()[: len(flags) - self.pending].reshape(-1, self.scenarios).mean(axis=1)
            for each in (scores.value, self._worth(scores.gain), error)
        )
        left = np.flatnonzero(available)
        if not np.isfinite(gain[left]).all():
            raise NumericalError(f"The criterion {self.name} is not finite at some candidates.")
        selected = int(self.order[left[gain[left].argmax()]])
        left = left[self.order[left].argsort()]
        chance = None if self.chance is None else self.chance[left].mean(axis=1)
        rows = self.order[left]
        settings = self.settings[rows, turn % self.scenarios]
        return Round(selected, rows, settings, value[left], gain[left], error[left], chance)

    def select(self, row: int, turn: int = 0) -> None:
        """Count a setting as measured, in the scenario whose `turn` it is."""
        place = int(np.flatnonzero(self.order == row)[0])
        self.criterion.select(place * self.scenarios + turn % self.scenarios)
