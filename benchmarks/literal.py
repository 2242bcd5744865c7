"""The paper's algorithms done literally: each candidate and draw is factorised afresh.

Two savings are left in, to the baseline's favour: the runs' Gram matrix is factorised once, and
one factor serves both the targets' density and the joint one.
"""

import math

import torch
from torch import Tensor

from kohdesign.model import likelihood, linalg
from kohdesign.model.conditional import Conditional
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Posterior
from kohdesign.model.process import Process
from kohdesign.model.runtime import Stream, tensor

_STEP = 1e-4


def _with_selected(posterior: Posterior, selected: Tensor) -> Observations:
    observations = posterior.observations
    for point in selected:
        observations = observations.extended(point, point.new_zeros(posterior.model.outputs))
    return observations


def mutual_information(
    posterior: Posterior, targets: Tensor, selected: Tensor, candidate: Tensor, samples: int
) -> float:
    outputs, points = posterior.model.outputs, torch.cat([targets, candidate[None]])
    index = torch.arange(outputs * len(points)).view(outputs, -1)
    order = torch.cat([index[:, :-1].flatten(), index[:, -1]])
    observations, gaussians = _with_selected(posterior, selected), []
    for coordinates in posterior.draws.coordinates:
        process = posterior.model.process(coordinates[None])
        mean = Conditional(process, posterior.observations).at(points).mean[0, order]
        conditional = Conditional(process, observations)
        covariance = conditional.joint(conditional.at(points))[0][order][:, order]
        own = linalg.cholesky(covariance[-outputs:, -outputs:])
        gaussians.append((mean, linalg.cholesky(covariance), own))

    noise = Stream(points.device, 0).normal(samples, len(order)).tensor_split(len(gaussians))
    values = torch.cat([m + z @ f.T for (m, f, _), z in zip(gaussians, noise, strict=True)]).T
    totals = values.new_full((3, samples), -math.inf)
    for mean, factor, own in gaussians:
        offsets = values - mean[:, None]
        terms, alone = _log_terms(factor, offsets), _log_terms(own, offsets[-outputs:])
        of_targets = terms[:-outputs].sum(0)
        densities = [of_targets + terms[-outputs:].sum(0), of_targets, alone.sum(0)]
        totals = torch.logaddexp(totals, torch.stack(densities))
    return float((totals[0] - totals[1] - totals[2]).mean()) + math.log(len(gaussians))


def _log_terms(factor: Tensor, offsets: Tensor) -> Tensor:
    white = linalg.whiten(factor, offsets)
    return white.square_().mul_(-0.5).sub_(factor.diagonal().log()[:, None])


def d_optimality(posterior: Posterior, selected: Tensor, candidate: Tensor) -> float:
    """By central differences, for parameters on linear axes."""
    model = posterior.model
    observations = _with_selected(posterior, torch.cat([selected, candidate[None]]))
    units = tensor(model.scaling.parameters.units, model.device)
    count = len(units)
    steps = _STEP * torch.eye(count, dtype=torch.float64)
    steps = torch.cat([steps, -steps, 0 * steps[:1]])
    total = steps.new_zeros(count, count)
    for coordinates in posterior.draws.coordinates:
        values = model.priors.values(coordinates.expand(len(steps), -1))
        process = Process(model.terms, values | {"parameters": values["parameters"] + steps})
        covariance, residual = likelihood.observed(
            process, process.at(observations.settings), observations
        )
        inverse = linalg.invert_factor(linalg.cholesky(covariance[-1]))
        mean = (residual[:count] - residual[count:-1]) @ inverse.T
        spread = (inverse @ (covariance[:count] - covariance[count:-1]) @ inverse.T).flatten(1)
        total += (mean @ mean.T + 0.5 * spread @ spread.T) / (2 * _STEP) ** 2
    return float(torch.logdet(total / len(posterior) / torch.outer(units, units)))
