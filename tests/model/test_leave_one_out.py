import numpy as np
import pytest
from scipy import stats

from kohdesign.inference.storage.fits import posterior_groups
from tests.support.linear import (
    X,
    Y,
    direct,
    fit_at,
    gram,
    scattered,
)


def test_the_stored_log_likelihood_is_each_setting_given_the_others():
    study, model = direct({"x": X, "y": Y})
    z = scattered(model)
    stored = posterior_groups(fit_at(study, z))["log_likelihood"]["outputs"].values[0]
    t = model.priors.in_user_units(z)["parameters"][:, 0]
    covariance = gram(X, X) + 0.01 * np.eye(5)

    def density(t, rows):
        return stats.multivariate_normal(t * X[rows], covariance[np.ix_(rows, rows)]).logpdf(
            Y[rows]
        )

    every = np.arange(5)
    expected = [
        [density(each, every) - density(each, every[every != k]) for k in every] for each in t
    ]
    assert np.sort(stored) == pytest.approx(np.sort(expected), abs=1e-4)
