from dataclasses import replace

import pytest
import torch

from kohdesign.model.amplitude import FORMS
from kohdesign.study.schema.variables import OutputSpec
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


def test_on_a_log_scale_the_discrepancy_cannot_grow_past_a_factor_of_e_in_places():
    study = small.study(model={"discrepancy": {"scale": "varying"}})
    study = replace(study, spec=study.spec.but(output_scales={"u": OutputSpec(transform="log")}))
    posterior = small.scattered(study, count=400, spread=2).posterior
    process, unit = (
        posterior.model.process(posterior.draws.coordinates),
        posterior.model.scaling.outputs[0].unit,
    )
    constant = unit * process.values["amplitude"]
    local = constant * process.at(posterior.points(study.candidates)).amplitude[..., 0]
    assert float((local / (2 * constant).clamp(min=1)).max()) == pytest.approx(1)
