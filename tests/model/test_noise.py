import numpy as np
import pytest
import torch

from kohdesign.model.observations import EXACT
from tests.support.linear import X, Y, direct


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
