"""The proposals of SMC."""

import numpy as np
import pytest
import torch

from kohdesign.inference.moves import shrunk_covariance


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
