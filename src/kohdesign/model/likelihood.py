"""The observations under a batch of draws: their covariance, and their likelihood."""

from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.effects.censoring import within_tails
from kohdesign.model.kernels import MATERN32
from kohdesign.model.observations import Observations
from kohdesign.model.process import Process, Sites, along_curve

_SLIP_LENGTH = 0.5  # over which a wrong curve's error varies, as a share of the axis


@dataclass(frozen=True)
class Whitened:
    """The observations under each draw, with Σoo = L Lᵀ."""

    factor: Tensor  # (draws, entries, entries): L
    white: Tensor  # (draws, entries): L⁻¹ (y − μ)
    terms: Tensor  # (draws, entries): log p(entry | those before it); −∞ where Σoo has no factor


def observed(process: Process, sites: Sites, observations: Observations) -> tuple[Tensor, Tensor]:
    """Covariance and residual of the observations, from the sites of their settings."""
    index, output, doubts = observations.index, observations.output, process.model.doubts
    covariance = process.covariance(sites, sites)
    if process.model.outputs > 1 or len(observations) != len(observations.settings):
        pairs = (index[:, None] * covariance.shape[-1] + index).flatten()
        covariance = covariance.flatten(1)[:, pairs].unflatten(1, (len(index), len(index)))
    noise = observations.variance(sites.noise[:, index]) + sites.jitter[:, index]
    if doubts is not None:
        members = doubts.members[:, observations.reading]
        shape = (members.T @ members) * _slip_shape(process, observations, members)
        covariance.addcmul_((doubts.slip_variance(process.values) @ members)[..., None], shape)
    linalg.diagonal(covariance).add_(noise)
    if "deviation_sd" in process.values:
        _add_deviations(process, covariance, observations)
    if "batch_sd" in process.values:
        batch = observations.batch
        shared = (batch[:, None] == batch) & (output[:, None] == output) & (batch > 0)
        covariance.addcmul_(process.batch_variance[:, output, None], shared.to(noise.dtype))
    return covariance, observations.value - sites.mean[:, index]


def _slip_shape(process: Process, observations: Observations, members: Tensor) -> Tensor | float:
    """A wrong curve is off by one amount all along, as after a wrong zero, or by a smooth one."""
    if not process.model.scaling.axis:
        return 1.0
    smooth = along_curve(observations.settings[observations.setting, -1:] / _SLIP_LENGTH)
    # The view is the whole part of this uniform number, which leaves its fraction free.
    level = (process.values["doubt_view"].frac() < 0.5).to(members.dtype) @ members
    return smooth.lerp(torch.ones_like(smooth), level[..., None])


def _add_deviations(process: Process, covariance: Tensor, observations: Observations) -> None:
    """Only pairs of entries on one curve share any, and they are few among all pairs."""
    curve = process.model.rows[observations.reading] * process.model.outputs + observations.output
    pairs = (curve[:, None] == curve).nonzero()
    positions = observations.settings[observations.setting, -1]
    gaps = (positions[pairs[:, 0]] - positions[pairs[:, 1]]) / process.values[
        "deviation_lengthscale"
    ]
    variance = process.deviation_variance[:, observations.output[pairs[:, 0]]]
    places = pairs[:, 0] * len(curve) + pairs[:, 1]
    covariance.flatten(1).index_add_(1, places, variance * MATERN32.profile(-0.5 * gaps.square()))


def whitened(
    process: Process, sites: Sites, observations: Observations, mend: bool = False
) -> Whitened:
    """With `mend`, a covariance that rounding left indefinite gets a ridge instead of −∞."""
    covariance, residual = observed(process, sites, observations)
    factor, failed = torch.linalg.cholesky_ex(covariance)
    if mend and failed.any():
        factor, failed = linalg.cholesky(covariance), torch.zeros_like(failed)
    white = linalg.whiten(factor, residual[..., None])[..., 0]
    limited = observations.beyond != 0
    if any_limited := bool(limited.any()):
        columns = torch.searchsorted(process.model.limited, observations.reading[limited])
        quantiles = process.values["limit_quantile"][:, columns]
        white, masses = within_tails(factor, white, observations.beyond, quantiles)
    terms = -0.5 * (white.square() + linalg.LOG_2PI) - linalg.diagonal(factor).log()
    if any_limited:
        terms[:, limited] = masses
    terms = terms + observations.log_scatter(sites.noise[:, observations.index])
    if process.model.doubts is not None:
        first = (process.model.doubts.readings[:, None] == observations.reading).to(terms.dtype)
        terms = terms + process.model.doubts.log_odds(process.values) @ first
    return Whitened(factor, white, linalg.rejecting(terms, failed))
