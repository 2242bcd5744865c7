"""Gaussian mixture reduction: the draws' many components are replaced by a few.

This is Algorithm 2 of Zhu and Hainy (arXiv:2603.16756). The components' means are whitened and
clustered by k-means, and each cluster is moment matched. Then near neighbours are merged in
pairs, least cost first. The cost ½ (w log det Σ − w₁ log det Σ₁ − w₂ log det Σ₂) bounds the
Kullback-Leibler divergence that a merge causes (Runnalls, 2007).
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem
from kohdesign.design.gaussians import Gaussians, Regression
from kohdesign.design.memory import ChunkCache, budget, require_memory
from kohdesign.design.mixture import Mixture
from kohdesign.model import linalg
from kohdesign.model.runtime import derive_seed
from kohdesign.study.schema.spec import DesignSpec

# Yields the draws' means and covariances in chunks. It is called twice, so that they need not
# all be held at once.
Moments = Callable[[], Iterable[tuple[Tensor, Tensor]]]


@dataclass(frozen=True, eq=False)
class Component:
    """One weighted Gaussian of a mixture."""

    weight: float
    mean: Tensor
    covariance: Tensor

    def merged(self, other: "Component") -> "Component":
        """The Gaussian with the pair's weight, mean and covariance."""
        weight = self.weight + other.weight
        share, gap = other.weight / weight, other.mean - self.mean
        covariance = self.covariance.lerp(other.covariance, share)
        covariance.addr_(gap, gap, alpha=share * (1 - share))
        return Component(weight, self.mean + share * gap, covariance)

    def spread(self) -> float:
        """½ w log det Σ. Runnalls' cost of a merge is the rise in this."""
        return self.weight * float(linalg.half_logdet(linalg.cholesky(self.covariance)))


def cluster(moments: Moments, count: int, seed: int) -> tuple[list[Component], Tensor]:
    """The moment-matched clusters, and the whitening factor of the whole mixture."""
    from scipy.cluster.vq import kmeans2

    all_means, within = [], None
    for mean, covariance in moments():
        all_means.append(mean)
        within = covariance.sum(0) if within is None else within + covariance.sum(0)
    assert within is not None
    means = torch.cat(all_means)
    offsets = means - means.mean(0)
    factor = linalg.cholesky((offsets.T @ offsets + within) / len(means))
    white = linalg.whiten(factor, offsets.T).T
    count = min(count, len(white.round(decimals=9).unique(dim=0)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        _, found = kmeans2(white.cpu().numpy(), count, minit="++", rng=seed)
    _, labels, sizes = torch.as_tensor(found, device=means.device).unique(True, True, True)
    totals, done = factor.new_zeros(len(sizes), *factor.shape), 0
    for _, covariance in moments():
        totals.index_add_(0, labels[done : done + len(covariance)], covariance)
        done += len(covariance)
    clusters = []
    for label, total in enumerate(totals):
        members = means[labels == label]
        offsets = members - members.mean(0)
        total.addmm_(offsets.T, offsets).div_(len(members))
        clusters.append(Component(len(members) / len(means), members.mean(0), total))
    return clusters, factor


def neighbour_pairs(
    components: dict[int, Component], factor: Tensor, count: int
) -> set[tuple[int, int]]:
    """Pair each component with its `count` nearest, by the Mahalanobis distance of their means.

    Merges keep the mixture's covariance, so its Cholesky `factor` stays valid throughout.
    """
    names = list(components)
    white = linalg.whiten(factor, torch.stack([c.mean for c in components.values()], 1)).T
    distances = torch.cdist(white, white).fill_diagonal_(torch.inf)
    nearest = distances.topk(min(count, len(names) - 1), largest=False).indices.tolist()
    return {
        (min(a, names[k]), max(a, names[k]))
        for a, row in zip(names, nearest, strict=True)
        for k in row
    }


def compress(moments: Moments, design: DesignSpec, seed: int) -> list[Component]:
    """Reduce equally weighted Gaussians to at most `design.components`."""
    clusters, factor = cluster(moments, max(design.clusters, design.components), seed)
    components = dict(enumerate(clusters))
    spreads = {name: component.spread() for name, component in components.items()}
    costs: dict[tuple[int, int], float] = {}
    pairs: set[tuple[int, int]] = set()
    for merge in range(len(clusters) - design.components):
        if merge % design.refresh == 0 or not pairs:
            pairs = neighbour_pairs(components, factor, design.merge_neighbours)
        for a, b in pairs - costs.keys():
            costs[a, b] = components[a].merged(components[b]).spread() - spreads[a] - spreads[b]
        a, b = min(pairs, key=lambda pair: (costs[pair], pair))
        new = len(clusters) + merge
        components[new] = components.pop(a).merged(components.pop(b))
        spreads[new] = costs[a, b] + spreads[a] + spreads[b]
        # Until the next refresh, the merged component has the neighbours of both.
        touching = {pair for pair in pairs if a in pair or b in pair}
        inherited = {(other, new) for pair in touching for other in pair if other not in (a, b)}
        pairs = (pairs - touching) | inherited
    return list(components.values())


def compressed_mixture(
    problem: Problem,
    regression: bool,
    draws: slice = slice(None),
    visit: Callable[[Tensor, Tensor], None] | None = None,
) -> Mixture:
    """Compress the mixture of targets and candidates, once: selections then update the result.

    `visit` is shown each chunk of the draws' means and covariances, once and in order.
    """
    posterior, design = problem.posterior, problem.design
    outputs, points = posterior.width, torch.cat([problem.targets, problem.candidates])
    numbers = (outputs * len(points)) ** 2
    needed = 4 * max(design.clusters, design.components) * numbers
    what = f"Compressing {len(points):,} targets and candidates"
    remedy = "Use the estimator fast, or fewer candidates, targets or clusters"
    require_memory(posterior, needed, what=what, remedy=remedy)
    first, last, _ = draws.indices(len(posterior))
    parts = [
        slice(max(chunk.start, first), min(chunk.stop, last))
        for chunk in posterior.draw_chunks(len(points), numbers)
        if chunk.start < last and chunk.stop > first
    ]
    kept = ChunkCache[tuple[Tensor, Tensor]]((budget(posterior) - needed) // 3, numbers)
    visited: set[int] = set()

    def joint(part: slice) -> tuple[Tensor, Tensor]:
        conditional = posterior.experiments(part)
        prediction = conditional.at(points)
        mean, covariance = prediction.mean, conditional.joint(prediction)
        if visit is not None and part.start not in visited:
            visit(mean, covariance)
            visited.add(part.start)
        return mean, covariance

    seed = derive_seed(problem.seed, "compression", len(posterior.observations))
    components = compress(lambda: (kept.get(part, joint, part) for part in parts), design, seed)
    return Mixture.whole(_as_gaussians(components, outputs, len(problem.targets), regression))


def _as_gaussians(
    components: list[Component], outputs: int, targets: int, regression: bool
) -> Gaussians:
    mean = torch.stack([component.mean for component in components])
    covariance = torch.stack([component.covariance for component in components])
    index = torch.arange(mean.shape[1], device=mean.device).view(outputs, -1)
    of_targets, by_candidate = index[:, :targets].flatten(), index[:, targets:].T
    of_candidates = by_candidate.T.flatten()
    among_targets = covariance[:, of_targets[:, None], of_targets]
    cross = covariance[:, of_candidates[:, None], of_targets]
    variance = covariance[:, by_candidate[:, :, None], by_candidate[:, None, :]]

    def column(index: int) -> Tensor:
        return covariance[:, of_candidates[:, None], by_candidate[index]]

    return Gaussians(
        weights=mean.new_tensor([component.weight for component in components]),
        target_mean=mean[:, of_targets],
        target_trace=linalg.diagonal(among_targets).sum(1),
        mean=mean[:, of_candidates],
        variance=variance,
        cross=cross,
        first_column=column,
        regression=Regression.of(among_targets, cross, variance) if regression else None,
    )
