import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.model.koh import Model
from kohdesign.model.observations import EXACT
from tests.support.linear import X, Y, direct, gram, log_likelihood, scattered


def test_the_noise_floor_is_constant_in_the_users_units():
    settings = {
        "outputs": {"y": {"transform": "log"}},
        "inputs": {"x": [0.1, 1]},
        "parameters": {"t": {"uniform": [1, 3]}},
        "model": {},
    }
    _, model = direct({"x": X, "y": Y}, **settings)
    process = model.process(torch.zeros(1, model.priors.size, dtype=torch.float64))
    sites = process.at(torch.tensor([[0.0], [0.4], [1.0]], dtype=torch.float64))
    value = model.scaling.outputs[0].user(sites.mean[0].numpy())
    floor = (sites.noise[0] - process.values["noise_sd"][0].square() - EXACT).sqrt().numpy() * value
    assert value == pytest.approx([0.2, 0.92, 2.0])
    assert floor == pytest.approx(np.full(3, floor[0]))
    assert floor[0] > 0


def test_growing_noise_is_the_dense_gaussian():
    study, plain = direct({"x": X, "y": Y})
    model = Model(study.spec, study.field, plain.choices.but(growing_noise=("y",)), plain.surrogate)
    z, runs = scattered(model), study.runs.outputs
    values, expected = model.priors.in_user_units(z), []
    for t, growth, power in zip(
        *(values[k][:, 0] for k in ("parameters", "noise_growth", "noise_power")), strict=True
    ):
        noise = 0.01 + growth**2 * ((t * X - runs.min()).clip(min=0) / runs.std()) ** power
        expected.append(stats.multivariate_normal(t * X, gram(X, X) + np.diag(noise)).logpdf(Y))
    assert log_likelihood(model, z) == pytest.approx(expected, abs=1e-4)
