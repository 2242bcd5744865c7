"""Learning from simulated results, against Bayes' rule written out."""

import numpy as np
import torch
from scipy.stats import multivariate_normal

from kohdesign.design.goals.preposterior import Preposterior
from kohdesign.design.goals.updating import Learner


def test_the_draws_are_reweighted_and_updated_as_bayes_rule_says():
    """Three draws, over two targets and three experiments of two values; the second one fails."""
    rng = np.random.default_rng(0)
    means, roots, results = rng.normal(size=(3, 8)), rng.normal(size=(3, 8, 8)), rng.normal(size=6)
    joint, seen = roots @ roots.transpose(0, 2, 1), np.array([1.0, 1, 0, 0, 1, 1])
    parts = (means[:, :2], np.ones((3, 2)), means[:, 2:], joint[:, 2:, 2:], joint[:, 2:, :2])
    learner = Learner.of(Preposterior(*map(torch.tensor, parts)), torch.tensor(seen))
    *_, (last, _) = learner.moments(torch.tensor(results[None]), 2, spread=False)
    known, values, weights, updated = 2 + np.flatnonzero(seen), results[seen > 0], [], []
    for mean, covariance in zip(means, joint, strict=True):
        among = covariance[np.ix_(known, known)]
        weights.append(multivariate_normal(mean[known], among).pdf(values))
        updated.append(
            mean[:2] + covariance[:2, known] @ np.linalg.solve(among, values - mean[known])
        )
    np.testing.assert_allclose(last[0], np.average(updated, 0, weights))
