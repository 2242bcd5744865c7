"""The No-U-Turn sampler (Hoffman and Gelman, 2014), by Pyro, with jumps between modes.

Chains run one at a time, so that results do not depend on the number of cores.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from pyro.infer import MCMC, NUTS
from torch import Tensor

from kohdesign.inference.clusters import Clusters
from kohdesign.inference.settings import Sampler
from kohdesign.model import linalg
from kohdesign.model.posterior import Draws
from kohdesign.model.runtime import Stream, derive_seed

_JUMPS = 12  # tried after each trajectory
# Small steps, for the corners where a small discrepancy makes the likelihood steep.
_TARGET_ACCEPTANCE = 0.99


class _NutsWithJumps(NUTS):
    """A NUTS kernel that follows each trajectory with jumps, since trajectories stay in a mode."""

    def __init__(self, jump: Callable[[Tensor], Tensor], **settings: Any) -> None:
        super().__init__(**settings)
        self._jump = jump

    def sample(self, params: dict[str, Tensor]) -> dict[str, Tensor]:
        white = super().sample(params)["white"].detach()
        self.clear_cache()
        return {"white": self._jump(white)}


def _after_jumps(
    start: Tensor, log_density: Callable[[Tensor], Tensor], clusters: Clusters
) -> Tensor:
    """The state (size,) after several independence Metropolis-Hastings steps from `start`.

    A step accepts z′ with probability min(1, w(z′) / w(z)), where w is the target's density over
    that of `clusters`. The proposals do not depend on the state, so all are evaluated at once.
    """
    proposed, log_ratios = clusters.propose(start.expand(_JUMPS, -1))
    points = torch.cat([start[None], proposed])
    weights = (log_density(points) + torch.nn.functional.pad(log_ratios, (1, 0))).tolist()
    now = 0
    for index, threshold in enumerate(clusters.stream.uniform(_JUMPS).log().tolist(), 1):
        if threshold < weights[index] - weights[now]:
            now = index
    return points[now]


def sample(
    log_likelihood: Callable[[Tensor], Tensor],
    pilot: Draws,
    count: int,
    sampler: Sampler,
    seed: int,
) -> Draws:
    """Draw from the posterior under a standard normal prior, `count` rounded up to whole chains.

    `log_likelihood` maps coordinates (draws, size) to (draws,).

    The `pilot` draws give the chains scattered starts, a metric and places to jump to, which a
    short warm-up could not learn. They have no say in the distribution that is sampled.
    """
    guides, device = pilot.coordinates, pilot.coordinates.device
    centre = guides.mean(0)
    covariance = (guides - centre).T @ (guides - centre) / len(guides)
    factor = linalg.cholesky(covariance + torch.diag(0.02 * linalg.diagonal(covariance) + 1e-10))

    whitened = linalg.whiten(factor, (guides - centre).T).T

    def log_density(white: Tensor) -> Tensor:
        coordinates = centre + white @ factor.T
        return log_likelihood(coordinates) - 0.5 * coordinates.square().sum(1)

    length = math.ceil(count / sampler.chains) * sampler.thin
    chains, divergences = [], []
    for chain in range(sampler.chains):
        clusters = Clusters(whitened, pilot.log_density, Stream(device, seed, "jumps", chain))
        kernel = _NutsWithJumps(
            partial(_after_jumps, log_density=log_density, clusters=clusters),
            potential_fn=lambda site: -log_density(site["white"][None])[0],
            target_accept_prob=_TARGET_ACCEPTANCE,
            step_size=0.3,
            adapt_mass_matrix=False,
            max_tree_depth=sampler.max_tree_depth,
        )
        run = MCMC(
            kernel,
            num_samples=length,
            warmup_steps=sampler.warmup,
            initial_params={
                "white": whitened[(2 * chain + 1) * len(guides) // (2 * sampler.chains)]
            },
            disable_progbar=True,
        )
        # Pyro draws from the global generators, which are not ours to leave changed.
        with torch.random.fork_rng([device] if guides.is_cuda else []):
            torch.manual_seed(derive_seed(seed, "chain", chain))
            run.run()
        chains.append(run.get_samples()["white"][:: sampler.thin])
        diverged = torch.zeros(length, dtype=torch.bool, device=device)
        diverged[run.diagnostics()["divergences"]["chain 0"]] = True
        divergences.append(diverged.view(-1, sampler.thin).any(1))
    white = torch.cat(chains).detach()
    coordinates = centre + white @ factor.T
    return Draws(coordinates, log_density(white), "nuts", sampler.chains, torch.cat(divergences))
