"""Preposterior analysis of what is left to gain, after each experiment and before any is done."""

import numpy as np
from scipy.special import ndtri
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.design.goals.recommendation import Recommendation
from kohdesign.design.goals.rehearsal import Rehearsal
from kohdesign.design.objective import Objective, preference
from kohdesign.design.process_samples import over_scenarios, uniforms
from kohdesign.inference.fit import Fit

_NODES, _NODES_WITH_LIMITS = 4, 16  # pairs of samples that stand for a learner's belief


def simulated_regret(
    fit: Fit, objective: Objective, recommendation: Recommendation, chosen: Array
) -> Array:
    """The simple regret among the contenders, (1 + pending + chosen, truths, 1).

    It is the worth of a truth's best contender, less that of the one recommended at that step.
    """
    axes, contenders = fit.posterior.model.scaling.outputs, recommendation.contenders
    rehearsal = Rehearsal.of(fit, chosen, fit.posterior.points(objective.points(contenders)))

    def by_contender(flat: Tensor) -> Array:
        return flat.unflatten(1, (len(axes), -1)).mT.cpu().numpy()

    floor = objective.floor(axes)
    worth = objective.worth(axes.user(by_contender(rehearsal.truths)), floor)
    worth = worth.reshape(len(worth), len(contenders), -1).mean(2)  # over the scenarios
    nodes = _NODES_WITH_LIMITS if objective.limits else _NODES
    normals = ndtri(uniforms(fit.study.spec.seed, 1, nodes, len(axes)))[0, :, None]
    normals = np.concatenate([normals, -normals])
    picks = np.zeros((rehearsal.steps, len(worth)), int)  # the first is recommended now
    if rehearsal.steps > 1:
        for step, rows, mean, variance in rehearsal.learnt(rehearsal.preposterior(False), True):
            if step:
                beliefs = by_contender(mean) + normals * by_contender(variance.sqrt())
                merit = objective.merit(axes.user(over_scenarios(beliefs, len(contenders))))
                picks[step, rows] = preference(*merit).argmax(1)
    return (worth.max(1) - worth[np.arange(len(worth)), picks])[..., None]
