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


@pytest.mark.parametrize("shape", [(40, 3), (40, 1), (0, 2), (5, 0)])
def test_distinct_rows_are_those_of_numpy(shape):
    rows = np.random.default_rng(0).integers(3, size=shape) / 7
    found, index = linalg.distinct(torch.tensor(rows))
    np.testing.assert_array_equal(found, np.unique(rows, axis=0))
    np.testing.assert_array_equal(found[index], rows)


def test_a_singular_factor_does_not_spoil_the_precision_of_the_others():
    factors = torch.tensor([[[2.0, 0], [1, 3]], [[1, 0], [1, 0]]], dtype=torch.float64)
    expected = np.linalg.inv(factors[0] @ factors[0].T)
    np.testing.assert_allclose(linalg.precision(factors)[0], expected)
