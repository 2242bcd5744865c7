import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.model import linalg


def test_a_failed_factorisation_is_a_rejected_step():
    covariance = torch.tensor([[[1, 0.5], [0.5, 1]], [[1, 2], [2, 1]]], dtype=torch.float64)
    total = linalg.gaussian_terms(covariance, torch.ones(2, 2, 1, dtype=torch.float64)).sum(1)
    assert total[0] == pytest.approx(stats.multivariate_normal(cov=covariance[0]).logpdf([1, 1]))
    assert total[1] == -np.inf
