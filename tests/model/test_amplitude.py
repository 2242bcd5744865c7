import pytest
import torch

from kohdesign.model.amplitude import FORMS
from tests.support import small


@pytest.mark.parametrize("form", FORMS)
def test_a_varying_amplitude_is_constant_on_half_of_its_prior(form):
    varying = small.study(2, model={"discrepancy": {"scale": "varying", "form": form}})
    posterior = small.scattered(varying, count=400, spread=1.0).posterior
    process = posterior.model.process(posterior.draws.coordinates)
    sites = process.at(posterior.points(varying.candidates))
    covariance = process.discrepancy(sites, sites)
    constant = torch.isclose(covariance, process.stationary(sites, sites)).all(2).all(1)
    assert 0.4 < constant.double().mean() < 0.6
    eigenvalues = torch.linalg.eigvalsh(covariance)
    assert (eigenvalues[:, 0] > -1e-10 * eigenvalues[:, -1]).all()
