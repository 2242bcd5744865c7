"""The proposals of SMC."""

import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.inference.moves import Autoregressive, SkewedT, shrunk_covariance
from kohdesign.model.runtime import Stream

SKEWED = stats.loggamma(0.7)  # a long tail to the left


def test_proposals_keep_a_real_correlation_and_drop_those_of_chance():
    rows = np.random.default_rng(0).standard_normal((64, 20))
    rows[:, 1] = 0.95 * rows[:, 0] + 0.3 * rows[:, 1]
    rows = (rows - rows.mean(0)) * np.geomspace(1e-3, 10, 20)
    sd = rows.std(0)
    found = shrunk_covariance(torch.tensor(rows)).numpy() / np.outer(sd, sd)
    plain, others = np.corrcoef(rows.T), np.triu_indices(18, 1)
    assert found[0, 1] == pytest.approx(plain[0, 1], abs=0.02)
    assert found[2:, 2:][others].std() < 0.3 * plain[2:, 2:][others].std()
    np.testing.assert_allclose(np.diag(found), 1 + 0.2 * 20 / 64, atol=0.02)


def test_the_skewed_t_has_the_density_that_its_map_implies():
    guides = torch.tensor(SKEWED.rvs((400, 2), random_state=0) @ [[1, -0.5], [0, -2]])
    fitted, points = SkewedT(guides), guides[:6]
    white, density = fitted.whitened(points)
    for again, expected in zip(fitted.restored(white), (points, density), strict=True):
        torch.testing.assert_close(again, expected)
    jacobians = torch.func.vmap(torch.func.jacrev(lambda z: fitted.whitened(z[None])[0][0]))(points)
    exact = stats.multivariate_t(np.zeros(2), df=8).logpdf(white) + jacobians.slogdet()[1].numpy()
    np.testing.assert_allclose(np.diff(density), np.diff(exact), atol=1e-10)
    assert abs(stats.skew(fitted.whitened(guides)[0][:, 0])) < 0.3 * abs(stats.skew(guides[:, 0]))


def test_autoregressive_steps_leave_a_skewed_distribution_as_it_is():
    stream = Stream(torch.device("cpu"), 0)
    particles, proposal = (
        torch.tensor(SKEWED.rvs((4000, 3), random_state=0)),
        Autoregressive(stream),
    )
    start = particles
    for _ in range(20):
        proposal.fit(particles)
        moved, ratio = proposal.propose(particles)
        gain = torch.tensor((SKEWED.logpdf(moved) - SKEWED.logpdf(particles)).sum(1)) + ratio
        particles = torch.where(stream.uniform(4000, 1).log() < gain[:, None], moved, particles)
    assert np.corrcoef(start.ravel(), particles.ravel())[0, 1] < 0.05
    assert stats.kstest(particles.ravel(), SKEWED.cdf).pvalue > 0.01
