import numpy as np
import pytest
from scipy import stats

from kohdesign.inference.marginal_likelihood import evidence
from kohdesign.model.effects.outliers import GROSS_ERROR_CHANCE
from tests.support.linear import X, Y, direct, marginal


def test_the_evidence_of_replicates_with_known_noise_is_whole():
    x, y, sd = np.r_[X, X], np.r_[Y, Y + 0.05], np.repeat([0.1, 0.2], 5)
    _, model = direct({"x": x, "y": y, "y_sd": sd})
    mean, covariance = marginal(x)
    exact = stats.multivariate_normal(mean, covariance + np.diag(sd**2 - 0.01)).logpdf(y)
    assert evidence(model, robust=False).log_marginal_likelihood == pytest.approx(exact, abs=0.15)


def test_two_gross_errors_are_set_aside_at_the_price_of_their_own_density():
    x, y = np.linspace(0.05, 0.95, 8), np.linspace(0.1, 1.9, 8)
    spoilt = y + 20 * np.isin(np.arange(8), [2, 3])
    found = evidence(direct({"x": x, "y": spoilt})[1], robust=True)
    assert found.gross_errors[0][:, 0].round(1).tolist() == [0, 0, 1, 1, 0, 0, 0, 0]
    kept = spoilt == y
    rest = stats.multivariate_normal(*marginal(x[kept])).logpdf(y[kept])
    # The first of two neighbours is judged while the second is still in, and seems smaller.
    assert found.log_marginal_likelihood == pytest.approx(
        rest + 2 * np.log(GROSS_ERROR_CHANCE / 14 / 20), abs=0.8
    )


def test_tempering_to_a_rival_gives_the_exact_bayes_factor():
    _, model = direct({"x": X, "y": Y})
    _, swapped = direct({"x": X, "y": Y[[1, 0, 2, 3, 4]]})
    own = evidence(model, robust=False)
    rival = own.of_rival(swapped.field, swapped.choices)
    exact = stats.multivariate_normal(*marginal(X)).logpdf([Y[[1, 0, 2, 3, 4]], Y])
    assert exact[1] - exact[0] > 2
    gain = rival.log_marginal_likelihood - own.log_marginal_likelihood
    assert gain == pytest.approx(exact[0] - exact[1], abs=0.15)
