"""The greedy loop: score what is left, take the best, count it as measured, repeat."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.base.errors import NumericalError
from kohdesign.design.availability import matching, open_candidates
from kohdesign.design.criterion import Criterion, Problem
from kohdesign.inference.fit import Fit
from kohdesign.model.feasibility import success_chance
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import row_order
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.schema.spec import DesignSpec
from kohdesign.study.study import Study


@dataclass(frozen=True)
class Round:
    """Candidates are numbered as in the study, and the arrays follow `remaining`."""

    selected: int
    remaining: NDArray[np.intp]
    value: Array
    gain: Array  # per unit of cost, where candidates have one, and weighed by `chance`
    error: Array  # NaN where the value is exact
    chance: Array | None = None  # of giving a result, where experiments have failed

    @property
    def position(self) -> int:
        return int(np.searchsorted(self.remaining, self.selected))


def weighed(gain: Array, chance: Array) -> Array:
    """gain · chance². A negative gain grows instead, or failing would seem a merit.

    The chance counts once for getting a result, and once for that result being of use: a gain
    lies mostly at the settings nearby, and where nothing can be measured it never falls.
    """
    return np.where(gain > 0, gain * chance**2, gain * (2 - chance**2))


def _worth(cost: Array, chance: Array | None, gain: Tensor, extra: Tensor | float = 0.0) -> Tensor:
    """What the choice goes by. Pending settings, which come last, have no chance."""
    worth = (gain + extra).cpu().numpy() / cost
    if chance is not None:
        worth[: len(chance)] = weighed(worth[: len(chance)], chance)
    return tensor(worth, gain.device)


class Greedy:
    """Offline design (SDE). Calling `adopt` after each measurement makes it adaptive (ADE)."""

    def __init__(
        self,
        fit: Fit,
        criterion: str,
        design: DesignSpec,
        repeats: bool = False,
        among: Study | None = None,
    ) -> None:
        """`among` has other candidates and pending settings than the fit's own."""
        self.study = study = among or fit.screened
        posterior = fit.posterior
        self.name, self.design = criterion, design
        inputs = posterior.model.scaling.inputs
        scaled = inputs.scaled(study.candidates)
        cost = np.ones(len(scaled)) if study.cost is None else study.cost
        # Sorted, so that neither random numbers nor ties depend on the order of a file's rows.
        self.order = row_order(np.column_stack([scaled, cost]))
        pending, targets = (
            rows[row_order(rows)] for rows in map(inputs.scaled, (study.pending, study.targets))
        )
        self.points, self.targets = np.vstack([scaled[self.order], pending]), targets
        self.cost = np.r_[cost[self.order], np.ones(len(pending))]
        self.available = np.r_[
            open_candidates(study, repeats)[self.order], np.zeros(len(pending), bool)
        ]
        self.success_chance = chance = success_chance(study, posterior.model.scaling)
        self.chance = None if chance is None else chance(study.candidates[self.order])
        self.adopt(posterior)

    def adopt(self, posterior: Posterior) -> None:
        """Score from here on with a posterior that has seen every selection so far."""
        self.posterior = posterior
        self._criterion: Criterion | None = None

    def _build(self) -> Criterion:
        device, feasible = self.posterior.model.device, len(self.order)
        targets, points = tensor(self.targets, device), tensor(self.points, device)
        seed = self.study.spec.seed
        worth = partial(_worth, self.cost, self.chance)
        problem = Problem(self.posterior, targets, points, feasible, self.design, seed, worth)
        criterion = CRITERIA[self.name].load()(problem)
        for pending in range(feasible, len(points)):
            criterion.select(pending)
        return criterion

    def step(self) -> Round:
        self._criterion = self._criterion or self._build()
        available = torch.as_tensor(self.available, device=self.posterior.model.device)
        scores = self._criterion.scores(available)
        value, gain = (
            scores.value.cpu().numpy(),
            _worth(self.cost, self.chance, scores.gain).cpu().numpy(),
        )
        error = np.full(len(value), np.nan) if scores.error is None else scores.error.cpu().numpy()
        left = np.flatnonzero(self.available)
        if not np.isfinite(gain[left]).all():
            raise NumericalError(f"The criterion {self.name} is not finite at some candidates.")
        best = int(left[gain[left].argmax()])
        self._criterion.select(best)
        same = matching(self.study.spec, self.study.candidates[self.order], best)
        self.available = self.available & ~np.pad(same, (0, len(self.points) - len(same)))
        left = left[self.order[left].argsort()]
        chance = None if self.chance is None else self.chance[left]
        selected, remaining = int(self.order[best]), self.order[left]
        return Round(selected, remaining, value[left], gain[left], error[left], chance)
