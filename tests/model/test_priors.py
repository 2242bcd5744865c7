import numpy as np
import pytest
import torch
from scipy import stats

from tests.support import small


@pytest.mark.parametrize(
    ("prior", "distribution"),
    [
        ({"uniform": [1, 5]}, stats.uniform(1, 4)),
        ({"loguniform": [1, 5]}, stats.loguniform(1, 5)),
        ({"normal": [3, 0.3]}, stats.norm(3, 0.3)),
        ({"lognormal": [1, 0.4]}, stats.lognorm(0.4, scale=np.e)),
    ],
)
def test_priors_are_in_the_users_units(prior, distribution):
    parameters = {"t": {"normal": None} | prior}
    priors = small.scattered(
        small.study(parameters=parameters, model={"noise_sd": prior})
    ).posterior.model.priors
    z = torch.linspace(-2, 2, 5, dtype=torch.float64)
    values = priors.in_user_units(z[:, None].expand(-1, priors.size))
    expected = distribution.ppf(stats.norm.cdf(z))
    assert values["parameters"][:, 1] == pytest.approx(expected)
    assert values["noise_sd"][:, 0] == pytest.approx(expected)


def test_a_normal_prior_on_an_sd_is_cut_off_at_zero():
    priors = small.scattered(
        small.study(model={"noise_sd": {"normal": [1, 2]}})
    ).posterior.model.priors
    z = torch.linspace(-3, 3, 5, dtype=torch.float64)
    values = priors.in_user_units(z[:, None].expand(-1, priors.size))["noise_sd"][:, 0]
    assert values == pytest.approx(stats.truncnorm(-0.5, np.inf, 1, 2).ppf(stats.norm.cdf(z)))


def test_a_prior_that_is_cut_off_has_no_leap_in_its_far_tail():
    study = small.study(model={"noise_sd": {"normal": [1, 2]}})
    priors = small.scattered(study).posterior.model.priors
    z = torch.tensor([8.0, 9.0, 20.0], dtype=torch.float64)
    values = priors.in_user_units(z[:, None].expand(-1, priors.size))["noise_sd"][:, 0]
    assert values == pytest.approx(1 + 2 * stats.norm.isf(stats.norm.cdf(0.5) * stats.norm.sf(z)))
