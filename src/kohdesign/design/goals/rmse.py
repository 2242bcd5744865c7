"""Preposterior analysis of the RMSE: its distribution after each experiment, before any is done.

Half of the posterior draws play reality: each gives truths at the targets, and results of the
experiments. The other half learn from those results, and their mean prediction is scored.
"""

import numpy as np
import torch

from kohdesign.base.arrays import Array
from kohdesign.design.goals.learning import Learner, in_user_units, smoothed
from kohdesign.design.goals.preposterior import Preposterior, simulate, some_targets, split_draws
from kohdesign.inference.fit import Fit
from kohdesign.model.feasibility import success_chance
from kohdesign.model.runtime import derive_seed, tensor
from kohdesign.model.scaling import row_order

_TRUTHS = 512
_GROUPS = 32  # of truths; those of a group share which experiments fail
_DRAWS, _FEWEST_DRAWS, _NUMBERS = 128, 8, 1 << 24
_WIDENING = 1.2  # of the errors' logarithms about their median; see docs/method/forecast.md


def simulated_rmse(fit: Fit, chosen: Array) -> Array:
    """The RMSE in the user's units, (1 + pending + chosen, truths, outputs).

    The first row is for now, then come the study's pending experiments, then `chosen` in order.
    """
    study, posterior, scaling = fit.screened, fit.posterior, fit.posterior.model.scaling
    axes, pending = scaling.outputs.each, study.pending

    def rng(purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(study.spec.seed, "forecast", purpose))

    pending = pending[row_order(scaling.inputs.scaled(pending))]
    # The model takes no empty set of points, so a target is added, and cut off again.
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
    preposterior = smoothed(Preposterior.of(model, targets, settings))

    groups = np.array_split(np.arange(len(truth)), _GROUPS)
    patterns, which = np.unique(_succeeding(fit, planned, rng("failures")), False, True, axis=0)
    errors = np.empty((1 + len(planned), len(truth), len(axes)))
    for number, pattern in enumerate(patterns):
        learner = Learner.of(preposterior, tensor(pattern.repeat(width), targets.device))
        for rows in (groups[k] for k in np.flatnonzero(which == number)):
            for step, mean in enumerate(learner.predictions(results[rows], width, axes)):
                errors[step, rows] = np.sqrt(np.square(mean - truth[rows]) @ weights)
    if any(each.spread for each in posterior.model.priors.blocks["lengthscale"].marginals):
        errors = _widened(errors)
    return errors[: 1 + len(pending) + len(chosen)]


def _widened(errors: Array) -> Array:
    """Stretch the errors' logarithms about their median.

    A discrepancy whose shape is unknown is seldom a draw from the process that stands for it.
    """
    median = np.median(errors, axis=1, keepdims=True)
    ratios = np.divide(errors, median, out=np.ones_like(errors), where=median > 0)
    return errors * ratios ** (_WIDENING - 1)


def _succeeding(fit: Fit, planned: Array, rng: np.random.Generator) -> Array:
    """Draw which experiments give a result, as (groups, experiments) of 1 and 0, stratified."""
    chance = success_chance(fit.study, fit.posterior.model.scaling)
    if chance is None:
        return np.ones((_GROUPS, len(planned)))
    uniform = np.stack([(rng.permutation(_GROUPS) + 0.5) / _GROUPS for _ in planned], 1)
    return (uniform < chance(planned)).astype(float)
