import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.model.measured_values import MeasuredValues, Unscaled
from tests.support.creep import long_curve, screened, settings
from tests.support.dense_curves import at_one_draw, field_table, study


def test_a_curves_value_has_the_likelihood_of_the_points_that_it_stands_for():
    points, noise_sd = 6 + np.array([0.3, -0.1, 0.05, -0.4, 0.2]), np.array([0.1, 0.25, 0.9])
    built = study(field_table([4, 4, 4]))
    model = at_one_draw(built).posterior.model
    summary = [1.0, points.mean(), np.nan, len(points), points.var(ddof=1)]
    given = Unscaled(np.array([0]), np.array([0]), *np.array(summary)[:, None])
    measured = MeasuredValues.of(given, built.field, np.zeros((3, 1)), model.scaling)
    observations, axis = model.response.observations(measured), model.scaling.outputs[0]
    noise = torch.tensor(noise_sd[:, None] / axis.unit) ** 2
    sd = observations.variance(noise).sqrt()
    ours = stats.norm.logpdf(observations.value, axis.scaled(6.1), sd)
    ours += observations.log_scatter(noise).numpy() + measured.log_jacobian
    exact = stats.norm.logpdf(points, 6.1, noise_sd[:, None]).sum(1)
    assert ours[:, 0] == pytest.approx(exact, abs=1e-4)


def test_a_curve_at_its_bound_does_not_crush_the_noise():
    field = long_curve().assign(strain=lambda curve: curve.strain.clip(upper=0.028))
    outputs = {"strain": {"bounds": [None, 0.028], "transform": "none"}}
    posterior = screened(settings(field=field, outputs=outputs))[0].posterior
    noise = posterior.model.priors.in_user_units(posterior.draws.coordinates)["noise_sd"]
    assert np.median(noise) == pytest.approx(4e-4, rel=0.3)
