"""Preposterior analysis: the planned experiments are rehearsed on truths from the posterior.

Half of the posterior draws play reality: each gives truths, and results of the experiments. The
other half learn from those results. A goal then scores what they have learnt.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.design.goals.preposterior import Preposterior, simulate, split_draws
from kohdesign.design.goals.updating import Learner, smoothed
from kohdesign.inference.fit import Fit
from kohdesign.model.feasibility import success_chance
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import derive_seed, tensor
from kohdesign.model.scaling import row_order

_TRUTHS = 512
_GROUPS = 32  # of truths; those of a group share which experiments fail
_DRAWS, _FEWEST_DRAWS, _NUMBERS = 128, 8, 1 << 24


def generator(fit: Fit, purpose: str) -> np.random.Generator:
    """The random numbers for one part of a forecast."""
    return np.random.default_rng(derive_seed(fit.study.spec.seed, "forecast", purpose))


@dataclass(frozen=True)
class Rehearsal:
    """The study's pending experiments and then the chosen ones, with simulated results."""

    fit: Fit
    planned: Array  # (experiments, inputs), in the user's units
    steps: int  # 1 + pending + chosen: now, and after each experiment
    learners: Posterior  # the draws that learn
    targets: Tensor  # (points, columns), scaled
    truths: Tensor  # (truths, outputs · points), scaled
    results: Tensor  # (truths, experiments · values of one)

    @classmethod
    def of(cls, fit: Fit, chosen: Array, targets: Tensor) -> "Rehearsal":
        """Simulate the truth at the `targets`, together with the experiments' results."""
        study, posterior = fit.screened, fit.posterior
        pending = study.pending[row_order(posterior.model.scaling.inputs.scaled(study.pending))]
        # The model takes no empty set of points, so a target is added, and never reached.
        planned = np.vstack([pending, chosen if len(chosen) else study.targets[:1]])
        width = split_draws(posterior, 1, generator(fit, "draws"))[0].width
        most = np.clip(_NUMBERS // (width * len(planned)) ** 2, _FEWEST_DRAWS, _DRAWS)
        reality, learners = split_draws(posterior, most, generator(fit, "draws"))
        each, settings = -(-_TRUTHS // len(reality)), posterior.points(planned)
        truths, results = simulate(reality, targets, settings, each, generator(fit, "truth"))
        return cls(fit, planned, 1 + len(pending) + len(chosen), learners, targets, truths, results)

    def preposterior(self, noisy: bool) -> Preposterior:
        """What the learners believe of the targets and the results, before any result."""
        settings = self.learners.points(self.planned)
        return Preposterior.of(self.learners, self.targets, settings, noisy)

    def learnt(
        self, preposterior: Preposterior, spread: bool
    ) -> Iterator[tuple[int, NDArray[np.intp], Tensor, Tensor]]:
        """Yield a step, some truths' rows, and the targets' mean and variance under each."""
        preposterior, width = smoothed(preposterior), self.learners.width
        groups = np.array_split(np.arange(len(self.truths)), _GROUPS)
        patterns, which = np.unique(self._succeeding(), False, True, axis=0)
        for number, pattern in enumerate(patterns):
            learner = Learner.of(preposterior, tensor(pattern.repeat(width), self.truths.device))
            for rows in (groups[k] for k in np.flatnonzero(which == number)):
                moments = learner.moments(self.results[rows], width, spread)
                for step, (mean, variance) in zip(range(self.steps), moments, strict=False):
                    yield step, rows, mean, variance

    def _succeeding(self) -> Array:
        """Draw which experiments give a result, as (groups, experiments) of 1 and 0, stratified."""
        chance = success_chance(self.fit.study, self.learners.model.scaling)
        if chance is None:
            return np.ones((_GROUPS, len(self.planned)))
        rng = generator(self.fit, "failures")
        uniform = np.stack([(rng.permutation(_GROUPS) + 0.5) / _GROUPS for _ in self.planned], 1)
        return (uniform < chance(self.planned)).astype(float)
