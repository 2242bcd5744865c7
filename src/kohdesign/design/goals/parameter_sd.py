"""Preposterior analysis of the parameters: their sd after each experiment, before any is done."""

from dataclasses import replace

import numpy as np
import torch

from kohdesign.base.arrays import Array
from kohdesign.design.goals.rehearsal import Rehearsal
from kohdesign.inference.fit import Fit
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import tensor
from kohdesign.study.curves import prediction_points


def parameter_draws(posterior: Posterior, names: list[str]) -> Array:
    """The draws of some parameters in the user's units, (draws, names)."""
    model = posterior.model
    scaled = model.priors.values(posterior.draws.coordinates)["parameters"].cpu().numpy()
    columns = [list(model.spec.parameters).index(name) for name in names]
    return model.scaling.parameters.user(scaled)[:, columns]


def simulated_sd(fit: Fit, names: list[str], chosen: Array) -> Array:
    """The posterior sds in the user's units, (1 + pending + chosen, truths, names).

    The parameters take the targets' place. The learners are few, so they give only the factor by
    which each sd falls, and all the draws give the sd now.
    """
    study, posterior = fit.screened, fit.posterior
    any_point = posterior.points(prediction_points(study.spec, study.targets)[:1])
    rehearsal = Rehearsal.of(fit, chosen, any_point)
    of_results = rehearsal.preposterior(noisy=False)
    values = tensor(parameter_draws(rehearsal.learners, names), any_point.device)
    preposterior = replace(
        of_results,
        target_mean=values,
        target_variance=torch.zeros_like(values),
        cross=values.new_zeros(*of_results.mean.shape, len(names)),
    )
    sds = np.empty((rehearsal.steps, len(rehearsal.truths), len(names)))
    for step, rows, _, variance in rehearsal.learnt(preposterior, spread=True):
        sds[step, rows] = variance.sqrt().cpu().numpy()
    return parameter_draws(posterior, names).std(0) * sds / sds[0].clip(min=1e-300)
