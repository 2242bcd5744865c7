"""The likelihood of the observations: y ~ N(μ, Σ), with Σ = process + noise + the effects.

The effects, one file each in `effects/`, are censoring at detection limits, outliers, and the
random effects of batches and of curves.
"""

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.linalg import Whitened
from kohdesign.model.observations import Observations
from kohdesign.model.process import Process, Sites


def observed(process: Process, sites: Sites, observations: Observations) -> tuple[Tensor, Tensor]:
    """Σ (draws, entries, entries) and y − μ (draws, entries), from the observations' `sites`."""
    index, covariance = observations.index, process.covariance(sites, sites)
    if process.outputs > 1 or len(observations) != len(observations.settings):
        pairs = (index[:, None] * covariance.shape[-1] + index).flatten()
        covariance = linalg.columns(covariance.flatten(1), pairs).unflatten(1, (len(index),) * 2)
    noise = observations.variance(sites.noise[:, index]) + sites.jitter[:, index]
    linalg.diagonal(covariance).add_(noise)
    for effect in process.terms.effects:
        effect.add_covariance(covariance, process.values, observations)
    return covariance, observations.value - sites.mean[:, index]


def whitened(
    process: Process, sites: Sites, observations: Observations, mend: bool = False
) -> Whitened:
    """The observations whitened under each draw, with their log likelihood entry by entry.

    A covariance that rounding left indefinite gives −∞, or with `mend` gets a small ridge.
    """
    covariance, residual = observed(process, sites, observations)
    factor, failed = torch.linalg.cholesky_ex(covariance)
    if mend and failed.any():
        factor, failed = linalg.cholesky(covariance), torch.zeros_like(failed)
    found = Whitened.of(factor, linalg.whiten(factor, residual[..., None])[..., 0])
    for effect in process.terms.effects:
        found = effect.impute(found, process.values, observations)
    terms = found.terms + observations.log_scatter(sites.noise[:, observations.index])
    for effect in process.terms.effects:
        terms = terms + effect.log_weights(process.values, observations)
    return Whitened(factor, found.white, linalg.rejecting(terms, failed))
