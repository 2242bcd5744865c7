"""The error that the mean prediction will have after each experiment, as a distribution.

Half of the posterior draws play reality: each gives truths at the targets, and results of the
experiments. The other half learn from those results, and their prediction is scored.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch

from kohdesign.advice.forecast.learning import Learner, in_user_units, smoothed
from kohdesign.advice.forecast.preposterior import Preposterior, simulate, some_targets, split_draws
from kohdesign.base.arrays import Array
from kohdesign.inference.fit import Fit
from kohdesign.model.feasibility import success_chance
from kohdesign.model.runtime import derive_seed, tensor
from kohdesign.model.scaling import row_order

_TRUTHS = 512
_GROUPS = 32  # of truths; those of a group share which experiments fail
_DRAWS, _FEWEST_DRAWS, _NUMBERS = 128, 8, 1 << 24
_QUANTILES = (0.5, 0.1, 0.9)
_WIDENING = 1.2  # of the errors' logarithms about their median; see docs/method/forecast.md


@dataclass(frozen=True)
class Forecast:
    """The RMSE over the targets for each simulated truth, in the user's units."""

    outputs: list[str]
    now: Array  # (truths, outputs)
    errors: Array  # (1 + experiments, truths, outputs), with the pending experiments done

    @property
    def median(self) -> Array:
        """(1 + experiments, outputs)."""
        return np.median(self.errors, axis=1)

    def first(self, count: int) -> "Forecast":
        return replace(self, errors=self.errors[: count + 1])

    def table(self) -> pd.DataFrame:
        rows = [range(len(self.errors)), self.outputs]
        index = pd.MultiIndex.from_product(rows, names=["experiments", "output"])
        values = np.quantile(self.errors, _QUANTILES, axis=1).reshape(3, -1).T
        return pd.DataFrame(values, index, ["rmse", "lower", "upper"]).reset_index()


def forecast(fit: Fit, chosen: Array) -> Forecast:
    """Of measuring at `chosen`, (experiments, inputs), in that order."""
    study, posterior, scaling = fit.screened, fit.posterior, fit.posterior.model.scaling
    axes, pending = scaling.outputs.each, study.pending

    def rng(purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(study.spec.seed, "forecast", purpose))

    pending = pending[row_order(scaling.inputs.scaled(pending))]
    # The model takes no empty set of points, so one stands in, and is cut off again.
    planned = np.vstack([pending, chosen if len(chosen) else study.targets[:1]])
    settings = posterior.points(planned)
    targets, weights = some_targets(posterior, rng("targets"))
    width = split_draws(posterior, 1, rng("draws"))[0].width
    most = np.clip(_NUMBERS // (width * len(planned)) ** 2, _FEWEST_DRAWS, _DRAWS)
    reality, model = split_draws(posterior, most, rng("draws"))
    truths, results = simulate(
        reality, targets, settings, -(-_TRUTHS // len(reality)), rng("truth")
    )
    truth = in_user_units(truths, torch.zeros_like(truths), axes)
    futures = smoothed(Preposterior.of(model, targets, settings))

    groups = np.array_split(np.arange(len(truth)), _GROUPS)
    patterns, which = np.unique(_succeeding(fit, planned, rng("failures")), False, True, axis=0)
    errors = np.empty((1 + len(planned), len(truth), len(axes)))
    for number, pattern in enumerate(patterns):
        learner = Learner.of(futures, tensor(pattern.repeat(width), targets.device))
        for rows in (groups[k] for k in np.flatnonzero(which == number)):
            for step, mean in enumerate(learner.predictions(results[rows], width, axes)):
                errors[step, rows] = np.sqrt(np.square(mean - truth[rows]) @ weights)
    if any(each.spread for each in posterior.model.priors.blocks["lengthscale"].marginals):
        errors = _widened(errors)
    return Forecast(list(study.spec.outputs), errors[0], errors[len(pending) :]).first(len(chosen))


def _widened(errors: Array) -> Array:
    """A discrepancy whose shape is unknown is seldom a draw from the process that stands for it."""
    median = np.median(errors, axis=1, keepdims=True)
    ratios = np.divide(errors, median, out=np.ones_like(errors), where=median > 0)
    return errors * ratios ** (_WIDENING - 1)


def _succeeding(fit: Fit, planned: Array, rng: np.random.Generator) -> Array:
    """(groups, experiments): 1 where there is a result, in the share that its chance says."""
    chance = success_chance(fit.study, fit.posterior.model.scaling)
    if chance is None:
        return np.ones((_GROUPS, len(planned)))
    uniform = np.stack([(rng.permutation(_GROUPS) + 0.5) / _GROUPS for _ in planned], 1)
    return (uniform < chance(planned)).astype(float)
