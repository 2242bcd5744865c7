"""Preposterior analysis of the RMSE: its distribution after each experiment, before any is done."""

import numpy as np
import torch

from kohdesign.base.arrays import Array
from kohdesign.design.goals.preposterior import some_targets
from kohdesign.design.goals.rehearsal import Rehearsal, generator
from kohdesign.design.goals.updating import in_user_units
from kohdesign.inference.fit import Fit

_WIDENING = 1.2  # of the errors' logarithms about their median; see docs/method/forecast.md


def simulated_rmse(fit: Fit, chosen: Array) -> Array:
    """The RMSE in the user's units, (1 + pending + chosen, truths, outputs).

    The first row is for now, then come the study's pending experiments, then `chosen` in order.
    """
    model = fit.posterior.model
    axes = model.scaling.outputs.each
    targets, weights = some_targets(fit.posterior, generator(fit, "targets"))
    rehearsal = Rehearsal.of(fit, chosen, targets)
    truth = in_user_units(rehearsal.truths, torch.zeros_like(rehearsal.truths), axes)
    errors = np.empty((rehearsal.steps, len(truth), len(axes)))
    curved = not all(axis.linear for axis in axes)
    for step, rows, mean, variance in rehearsal.learnt(rehearsal.preposterior(noisy=True), curved):
        predicted = in_user_units(mean, variance, axes)
        errors[step, rows] = np.sqrt(np.square(predicted - truth[rows]) @ weights)
    if any(each.spread for each in model.priors.blocks["lengthscale"].marginals):
        errors = _widened(errors)
    return errors


def _widened(errors: Array) -> Array:
    """Stretch the errors' logarithms about their median.

    A discrepancy whose shape is unknown is seldom a draw from the process that stands for it.
    """
    median = np.median(errors, axis=1, keepdims=True)
    ratios = np.divide(errors, median, out=np.ones_like(errors), where=median > 0)
    return errors * ratios ** (_WIDENING - 1)
