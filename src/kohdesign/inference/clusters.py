"""An independence proposal from a mixture fitted to particles, which reaches narrow modes."""

import math

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.runtime import Stream

_DEGREES_OF_FREEDOM = 6
_MOST_CLUSTERS = 16
_STEPS = 12
_MOST_GUIDES = 6000


class Clusters:
    """A mixture of Student t distributions: q(z) = Σₖ weightₖ t₆(z; centreₖ, Lₖ Lₖᵀ).

    The fit alternates as expectation-maximisation does: memberships from the t densities, then
    each cluster's weighted mean and covariance. `weights` is (clusters,), `centres` is
    (clusters, size), and `factors` holds the Lₖ, (clusters, size, size).
    """

    def __init__(self, guides: Tensor, likelihoods: Tensor, stream: Stream) -> None:
        """Fit to `guides` (n, size), whose log likelihoods are `likelihoods` (n,).

        Half of the fit's weight goes by the likelihood's rank: narrow modes are high and sparse.
        """
        self.stream, size = stream, guides.shape[1]
        ranks = likelihoods.argsort(descending=True).argsort() / len(guides)
        emphasis = 1 / (ranks.to(guides.dtype) + 0.02)
        chosen = stream.systematic(1 + emphasis / emphasis.mean(), min(len(guides), _MOST_GUIDES))
        guides = guides[chosen]
        count = max(3, min(_MOST_CLUSTERS, len(guides) // (25 * size)))
        # A cluster with less weight may be copies of a few particles.
        self._least = max(0.01, 3 * size / len(guides))
        self._spread = guides.std(0) + 1e-12
        scaled = guides / self._spread
        seeds = scaled[stream.integers(len(guides), count)]
        nearest = torch.cdist(scaled, seeds).argmin(1)
        membership = torch.nn.functional.one_hot(nearest, count).T.to(guides.dtype)
        floor = 1e-6 * guides.var(0) + 1e-14
        for _ in range(_STEPS):
            totals = membership.sum(1) + 1e-9
            self.weights, self.centres = (
                totals / totals.sum(),
                membership @ guides / totals[:, None],
            )
            offsets = self._offsets(guides)
            covariance = (offsets * membership[:, None]) @ offsets.mT / totals[:, None, None]
            ridge = linalg.diagonal(covariance) * (size / totals[:, None]).clamp(max=1) + floor
            self.factors = linalg.cholesky(covariance + torch.diag_embed(ridge))
            membership = torch.softmax(self._log_components(offsets), 0)

    @property
    def narrowest(self) -> float:
        """The least width of a cluster along a coordinate, as a share of that of all guides."""
        widths = self.factors.norm(dim=-1) / self._spread
        return float(widths[self.weights >= min(self._least, float(self.weights.max()))].min())

    def _offsets(self, points: Tensor) -> Tensor:
        """z − centreₖ as (clusters, size, points), since a long last dimension is the quickest."""
        return points.T.contiguous() - self.centres[..., None]

    def _log_components(self, offsets: Tensor) -> Tensor:
        """log(weightₖ tₖ(z)) up to a shared constant, as (clusters, points)."""
        squares = (linalg.invert_factor(self.factors) @ offsets).square_().sum(1)
        power = (_DEGREES_OF_FREEDOM + offsets.shape[1]) / 2
        tails = power * (1 + squares / _DEGREES_OF_FREEDOM).log()
        return (self.weights.log() - linalg.half_logdet(self.factors))[:, None] - tails

    def propose(self, particles: Tensor) -> tuple[Tensor, Tensor]:
        """Independent draws z′, (particles, size), and log q(z) − log q(z′), (particles,)."""
        count, size = particles.shape
        cluster = torch.searchsorted(self.weights.cumsum(0), self.stream.uniform(count))
        cluster = cluster.clamp_(max=len(self.weights) - 1)
        normals = self.stream.normal(count, size + _DEGREES_OF_FREEDOM)
        spread = math.sqrt(_DEGREES_OF_FREEDOM) / normals[:, size:].norm(dim=1, keepdim=True)
        steps = (self.factors[cluster] @ normals[:, :size, None])[..., 0]
        moved = self.centres[cluster] + spread * steps
        before, after = (
            self._log_components(self._offsets(each)).logsumexp(0) for each in (particles, moved)
        )
        return moved, before - after
