from itertools import combinations

import numpy as np
import pytest
import torch

from kohdesign.base.errors import SizeError
from kohdesign.design.compression import (
    Component,
    cluster,
    compress,
    compressed_mixture,
    neighbour_pairs,
)
from kohdesign.design.imspe import Imspe
from kohdesign.study.schema.spec import DesignSpec
from tests.support import small


def gaussians(count, size=4):
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(count, size, size + 2))
    return 3 * rng.normal(size=(count, size)), factors @ factors.swapaxes(1, 2)


def in_chunks(means, covariances):
    return lambda: zip(*(torch.tensor(each).split(7) for each in (means, covariances)), strict=True)


def plain(components):
    return [(part.weight, part.mean.numpy(), part.covariance.numpy()) for part in components]


def compressed(means, covariances, **design):
    return plain(compress(in_chunks(means, covariances), DesignSpec(**design), seed=0))


def moments(parts):
    weight = sum(w for w, _, _ in parts)
    mean = sum(w * m for w, m, _ in parts) / weight
    return weight, mean, sum(w * (c + np.outer(m - mean, m - mean)) for w, m, c in parts) / weight


@pytest.mark.parametrize("components", [1, 5, 20])
def test_weight_mean_and_covariance_are_kept(components):
    means, covariances = gaussians(100)
    parts = compressed(means, covariances, components=components, clusters=30, refresh=4)
    assert len(parts) == components
    before = moments([(0.01, *each) for each in zip(means, covariances, strict=True)])
    for ours, expected in zip(moments(parts), before, strict=True):
        assert ours == pytest.approx(expected)


def equally_weighted(means, covariances):
    return [(1 / len(means), *each) for each in zip(means, covariances, strict=True)]


def assert_same(ours, expected):
    ours, expected = (sorted(parts, key=lambda part: part[1][0]) for parts in (ours, expected))
    for mine, other in zip(ours, expected, strict=True):
        for value, wanted in zip(mine, other, strict=True):
            assert value == pytest.approx(wanted)


def stretched(count):
    """In units so unequal that distances without whitening see the first axis alone."""
    means, covariances = gaussians(count)
    units = np.array([1000, 1, 0.01, 1])
    return means * units, covariances * np.outer(units, units)


def nearest_pairs(parts, count):
    """By name, with Mahalanobis distances under the covariance of the mixture as it stands."""
    precision, pairs = np.linalg.inv(moments(list(parts.values()))[2]), set()
    for name, (_, mean, _) in parts.items():
        gaps = {other: part[1] - mean for other, part in parts.items() if other != name}
        order = sorted(gaps, key=lambda other: gaps[other] @ precision @ gaps[other])
        pairs |= {frozenset([name, other]) for other in order[:count]}
    return pairs


def runnalls(parts, components, neighbours, refresh):
    """A part is named by the clusters that it holds, and has their neighbours until a refresh."""
    parts = {(k,): part for k, part in enumerate(parts)}

    def cost(pair):
        both = [parts[name] for name in pair]
        weight, _, covariance = moments(both)
        return weight * np.linalg.slogdet(covariance)[1] - sum(
            w * np.linalg.slogdet(c)[1] for w, _, c in both
        )

    for merge in range(len(parts) - components):
        if merge % refresh == 0:
            near = [[name[0] for name in pair] for pair in nearest_pairs(parts, neighbours)]
        allowed = [
            (a, b)
            for a, b in combinations(parts, 2)
            if any((i in a and k in b) or (i in b and k in a) for i, k in near)
        ]
        a, b = min(allowed, key=cost)
        parts[a + b] = moments([parts.pop(a), parts.pop(b)])
    return list(parts.values())


def test_whitening_is_by_the_covariance_of_the_whole_mixture():
    means, covariances = stretched(40)
    _, factor = cluster(in_chunks(means, covariances), 5, seed=0)
    expected = covariances.mean(0) + np.cov(means.T, bias=True)
    assert (factor @ factor.T).numpy() == pytest.approx(expected)


def test_clusters_are_a_fixed_point_of_k_means_on_whitened_means_and_match_moments():
    means, covariances = stretched(60)
    parts = equally_weighted(means, covariances)
    ours = plain(cluster(in_chunks(means, covariances), 6, seed=0)[0])
    gaps = means[:, None] - np.array([mean for _, mean, _ in ours])
    labels = np.einsum("jka,ab,jkb->jk", gaps, np.linalg.inv(moments(parts)[2]), gaps).argmin(1)
    assert len(set(np.bincount(labels))) > 1
    assert_same(ours, [moments([parts[j] for j in np.flatnonzero(labels == k)]) for k in range(6)])


def test_neighbours_are_the_nearest_after_whitening():
    parts = equally_weighted(*stretched(15))
    factor = torch.tensor(np.linalg.cholesky(moments(parts)[2]))
    named = {3 * k: part for k, part in enumerate(parts)}
    components = {k: Component(w, *map(torch.tensor, rest)) for k, (w, *rest) in named.items()}
    assert set(map(frozenset, neighbour_pairs(components, factor, 2))) == nearest_pairs(named, 2)


def test_merges_are_runnalls_among_neighbours_that_are_refreshed():
    means, covariances = stretched(90)
    clusters = plain(cluster(in_chunks(means, covariances), 30, seed=0)[0])
    results = set()
    for neighbours, refresh in [(1, 1), (1, 6), (2, 3), (2, 100), (29, 100)]:
        design = {"components": 5, "clusters": 30, "merge_neighbours": neighbours}
        ours = compressed(means, covariances, **design, refresh=refresh)
        assert_same(ours, runnalls(clusters, 5, neighbours, refresh))
        results.add(tuple(sorted(round(90 * weight) for weight, _, _ in ours)))
    assert len(results) >= 3  # so the settings matter here


def test_the_criteria_get_the_components_with_their_weights():
    fit = small.scattered(small.study(), count=30)
    problem, seen = small.problem(fit, components=4, clusters=8), []
    mixture = compressed_mixture(problem, False, slice(10, 30), lambda *chunk: seen.append(chunk))
    means, covariances = (torch.cat(each).numpy() for each in zip(*seen, strict=True))
    points = torch.cat([problem.targets, problem.candidates])
    assert means == pytest.approx(fit.posterior.predict(points).means[10:, :, 0].numpy())
    [part] = mixture
    weights, centres = part.weights.numpy(), part.mean.numpy()
    assert len(set(weights.round(9))) > 1
    assert weights @ centres == pytest.approx(means.mean(0)[4:])
    squares = np.diagonal(covariances, axis1=1, axis2=2) + means**2
    variances = part.variance[..., 0, 0].numpy()
    assert weights @ (variances + centres**2) == pytest.approx(squares.mean(0)[4:])


def test_identical_draws_become_one_component():
    means, covariances = (np.repeat(each, 20, axis=0) for each in gaussians(1))
    [(weight, _, covariance)] = compressed(means, covariances)
    assert weight == 1
    assert covariance == pytest.approx(covariances[0])


def test_compressed_imspe_counts_the_spread_between_merged_draws():
    fit = small.scattered(small.study(2), count=10)
    plain, unmerged, merged = (
        Imspe(small.problem(fit, **design)).scores(small.everything(fit)).value
        for design in ({}, {"compress_imspe": True}, {"compress_imspe": True, "components": 1})
    )
    assert torch.allclose(plain, unmerged)
    assert (merged > plain).all()


def test_compression_past_the_memory_budget_is_refused():
    fit = small.scattered(small.study(candidates=400, memory_gb=0.1))
    with pytest.raises(SizeError, match="Use the estimator fast"):
        Imspe(small.problem(fit, compress_imspe=True))
