import numpy as np
import pytest
from scipy import stats

from kohdesign.advice.checks import concerns
from kohdesign.advice.parameters import Parameter
from kohdesign.study.schema.spec import Prior


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        ({"uniform": (2, 5)}, stats.uniform(2, 3)),
        ({"loguniform": (2, 50)}, stats.loguniform(2, 50)),
        ({"normal": (2, 5)}, stats.norm(2, 5)),
        ({"lognormal": (2, 0.5)}, stats.lognorm(0.5, scale=np.exp(2))),
    ],
)
def test_priors_match_scipy_and_their_edges_are_noticed(prior, reference):
    levels = (np.arange(2000) + 0.5) / 2000
    values = reference.ppf(levels)
    parameter = Parameter("t", Prior(**prior), values)
    assert parameter.prior_cdf == pytest.approx(levels)
    assert parameter.sd_ratio == pytest.approx(1, abs=0.001)
    density = parameter.prior_density(parameter.on_scale(values)) / (values if parameter.log else 1)
    assert density == pytest.approx(reference.pdf(values))
    assert list(concerns.about_parameter(parameter, values)) == []
    (outside,) = concerns.about_parameter(parameter, values[:500])
    assert "outside those simulated" in outside
    (edge,) = concerns.about_parameter(Parameter("t", Prior(**prior), values[:50]), values)
    assert ("lower edge" if parameter.bounded else "lower tail") in edge
