import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.model.marginals import Marginals


def test_quantiles_invert_the_mixtures_distribution():
    rng = np.random.default_rng(0)
    means, sd = rng.standard_t(2, (50, 7, 2)), np.exp(rng.normal(-1, 1, (50, 7, 2)))
    lower, upper = Marginals(torch.tensor(means), torch.tensor(sd**2)).interval()
    assert stats.norm.cdf(lower, means, sd).mean(0) == pytest.approx(0.025, abs=1e-4)
    assert stats.norm.cdf(upper, means, sd).mean(0) == pytest.approx(0.975, abs=1e-4)
