import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.inference.fit import fit_model
from kohdesign.inference.robust_likelihood import RobustLikelihood
from kohdesign.model.summaries import summarise
from tests.support.linear import X, direct, log_likelihood, marginal, scattered


def test_censored_values_have_the_likelihood_and_the_predictions_of_a_truncated_gaussian():
    cells = ["<0.4", "<0.5", 1.1, 1.2, ">2"]
    study, model = direct({"x": X, "y": cells})
    mean, covariance = marginal(np.r_[X, 0.0])
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 400_000)
    gain = np.linalg.solve(covariance[2:4, 2:4], covariance[2:4]).T
    draws += ([1.1, 1.2] - draws[:, 2:4]) @ gain.T
    inside = (draws[:, 0] < 0.4) & (draws[:, 1] < 0.5) & (draws[:, 4] > 2)
    exact = stats.multivariate_normal(mean[2:4], covariance[2:4, 2:4]).logpdf([1.1, 1.2])
    ours = np.log(np.exp(log_likelihood(model, scattered(model, 40_000))).mean())
    assert ours == pytest.approx(exact + np.log(inside.mean()), abs=0.1)

    posterior = fit_model(study).posterior
    found = summarise(
        posterior.predict(posterior.points(np.zeros((1, 1)))), model.scaling.outputs.each
    )
    assert found.mean[0, 0] == pytest.approx(draws[inside, 5].mean(), abs=0.02)
    assert found.sd[0, 0] == pytest.approx(draws[inside, 5].std(), rel=0.1)


def test_a_censored_value_far_out_in_its_tail_is_no_false_mode_of_the_robust_likelihood():
    _, model = direct({"x": X, "y": [0.3, "<0.5", 1.1, 1.2, 2.0]})
    z = torch.linspace(-30, -5, 101, dtype=torch.float64)
    coordinates = z.new_zeros(len(z), model.priors.size)
    coordinates[:, model.priors.labels.index(("censored_quantile", 0))] = z
    log_posterior = RobustLikelihood(model, robust=True)(coordinates) - z.square() / 2
    assert (log_posterior.diff() > 0).all()
