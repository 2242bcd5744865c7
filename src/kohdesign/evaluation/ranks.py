"""Simulation-based calibration (Talts and co-authors, 2018): a prior draw's rank is uniform."""

from dataclasses import replace

import numpy as np
import torch
from scipy.stats import kstest
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.inference.sampling import sample, update
from kohdesign.inference.settings import Sampler
from kohdesign.model import likelihood, linalg
from kohdesign.model.koh import Model
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import Stream, derive_seed


def _simulate(model: Model, layout: Observations, truth: Tensor, stream: Stream) -> Observations:
    process = model.process(truth)
    covariance, residual = likelihood.observed(process, process.at(layout.settings), layout)
    noise = linalg.cholesky(covariance[0]) @ stream.normal(len(layout))
    return replace(layout, value=layout.value - residual[0] + noise)


def rank_of_truth(
    model: Model, sampler: Sampler, draws: int, updates: int, seed: int, replication: int
) -> Array:
    """Simulate data from one prior draw, fit them, and rank that draw in the posterior.

    Returns a rank in [0, 1] for each unknown, and lastly for the log likelihood. The study's
    settings must have no replicates and no gaps. The last `updates` of them arrive one at a time.
    """
    stream = Stream(model.device, seed, "calibration", replication)
    truth = stream.normal(1, model.priors.size)
    layout = model.observations()
    observations = _simulate(model, layout, truth, stream)
    first = len(observations.settings) - updates
    seed = derive_seed(seed, "trial", replication)
    start = observations.first(first * model.outputs)
    posterior = Posterior(
        model, start, sample(model, start, sampler, draws, seed), model.field.inputs
    )
    values = observations.value.view(-1, model.outputs)
    for point, measured in zip(observations.settings[first:], values[first:], strict=True):
        posterior = update(posterior, point, measured, sampler, seed)
    both = torch.cat([truth, posterior.draws.coordinates])
    both = torch.cat([both, model.log_likelihood_terms(both, observations).sum(1, True)], 1)
    below = (both[1:] < both[0]).sum(0) + stream.uniform(both.shape[1])
    return (below / len(both)).cpu().numpy()


def uniformity(ranks: Array) -> Array:
    """Kolmogorov-Smirnov p-values, (2, quantities), of ranks (replications, quantities).

    The second row is for the ranks folded about ½, which show a posterior of the wrong width.
    """
    return np.array([kstest(each, "uniform").pvalue for each in (ranks, np.abs(2 * ranks - 1))])
