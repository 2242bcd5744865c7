"""Greedy sequential design: score the open candidates, take the best, count it as measured.

A candidate is worth its criterion's gain per unit of cost, weighed by its chance of succeeding.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.base.errors import NumericalError
from kohdesign.design.criterion import Criterion, Problem
from kohdesign.design.domain import Domain
from kohdesign.inference.fit import Fit
from kohdesign.model.feasibility import success_chance
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import row_order
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.schema.spec import DesignSpec


@dataclass(frozen=True)
class Round:
    """One choice, and the scores of the open candidates. The arrays follow `remaining`."""

    selected: int  # a row of the domain's candidates
    remaining: NDArray[np.intp]  # the rows that could be chosen, ascending
    value: Array
    gain: Array  # per unit of cost, where candidates have one, and weighed by `chance`
    error: Array  # NaN where the value is exact
    chance: Array | None = None  # of giving a result, where experiments have failed

    @property
    def position(self) -> int:
        """Where the selected candidate stands in the arrays."""
        return int(np.searchsorted(self.remaining, self.selected))


def weighed(gain: Array, chance: Array) -> Array:
    """Weigh a gain by chance². A negative gain grows instead, or failing would seem a merit.

    The chance counts once for getting a result. It counts again because a region that fails stays
    uncertain for ever, and so would keep attracting experiments to its edge.
    """
    return np.where(gain > 0, gain * chance**2, gain * (2 - chance**2))


def _worth(cost: Array, chance: Array | None, gain: Tensor, extra: Tensor | float = 0.0) -> Tensor:
    """The weighed gain per unit of cost. Pending settings come last, and are not weighed."""
    gains = (gain + extra).cpu().numpy()
    # A negative gain grows with the cost, or being dear would seem a merit.
    worth = np.where(gains > 0, gains / cost, gains * cost / cost.min() ** 2)
    if chance is not None:
        worth[: len(chance)] = weighed(worth[: len(chance)], chance)
    return tensor(worth, gain.device)


class Greedy:
    """Chooses experiments one by one from a domain, by default the study's own.

    This is offline design (SDE). Calling `adopt` after each measurement makes it adaptive (ADE).
    """

    def __init__(
        self, fit: Fit, criterion: str, design: DesignSpec, domain: Domain | None = None
    ) -> None:
        study, scaling = fit.screened, fit.posterior.model.scaling
        self.name, self.design = criterion, design
        self.domain = domain = domain or Domain.of(study)
        scaled = scaling.inputs.scaled(domain.candidates)
        # Sorted, so that neither random numbers nor ties depend on the order of a file's rows.
        self.order = row_order(np.column_stack([scaled, domain.cost]))
        pending, self.targets = (
            rows[row_order(rows)]
            for rows in map(scaling.inputs.scaled, (domain.pending, study.targets))
        )
        self.points = np.vstack([scaled[self.order], pending])
        chance = success_chance(study, scaling)
        self.chance = None if chance is None else chance(domain.candidates[self.order])
        cost = np.r_[domain.cost[self.order], np.ones(len(pending))]
        self._worth = partial(_worth, cost, self.chance)
        self.adopt(fit.posterior)

    def adopt(self, posterior: Posterior) -> None:
        """Score from here on with a posterior that has seen every selection so far."""
        self.posterior = posterior
        self._criterion: Criterion | None = None

    def _build(self) -> Criterion:
        device, feasible = self.posterior.model.device, len(self.order)
        targets, points = tensor(self.targets, device), tensor(self.points, device)
        seed = self.domain.spec.seed
        problem = Problem(self.posterior, targets, points, feasible, self.design, seed, self._worth)
        criterion = CRITERIA[self.name].load()(problem)
        for pending in range(feasible, len(points)):
            criterion.select(pending)
        return criterion

    def step(self, budget: float = math.inf) -> Round:
        """Choose and close the best open candidate among those that cost at most `budget`."""
        self._criterion = self._criterion or self._build()
        affordable = self.domain.within(budget).open[self.order]
        available = np.pad(affordable, (0, len(self.domain.pending)))
        device = self.posterior.model.device
        scores = self._criterion.scores(torch.as_tensor(available, device=device))
        value, gain = scores.value.cpu().numpy(), self._worth(scores.gain).cpu().numpy()
        error = np.full(len(value), np.nan) if scores.error is None else scores.error.cpu().numpy()
        left = np.flatnonzero(available)
        if not np.isfinite(gain[left]).all():
            raise NumericalError(f"The criterion {self.name} is not finite at some candidates.")
        best = int(left[gain[left].argmax()])
        self._criterion.select(best)
        left = left[self.order[left].argsort()]
        chance = None if self.chance is None else self.chance[left]
        selected, remaining = int(self.order[best]), self.order[left]
        self.domain = self.domain.without(selected)
        return Round(selected, remaining, value[left], gain[left], error[left], chance)
