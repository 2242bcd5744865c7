"""The entropy of mixtures, against closed forms and Monte Carlo."""

import numpy as np
import pytest
import torch

from kohdesign.design.information.entropy import Outcomes, entropy


@pytest.mark.parametrize("outputs", [1, 2, 3])
def test_entropy_of_separate_components_of_very_different_widths(outputs):
    weights, sd = np.array([0.5, 0.3, 0.2]), np.array([0.3, 1.0, 5.0])
    mean = torch.tensor([0.0, 12.0, -60.0]).double()[None, :, None].expand(1, 3, outputs)
    variance = torch.tensor(sd[None, :, None, None] ** 2 * np.eye(outputs))
    exact = weights @ (outputs * np.log(sd * np.sqrt(2 * np.pi * np.e)) - np.log(weights))
    value, _ = entropy(Outcomes(torch.tensor(weights), mean, variance), 0.005, 20_000, 0)
    assert float(value) == pytest.approx(exact, abs=0.01)


def test_entropy_of_components_whose_widths_span_orders_of_magnitude():
    """As at a measured setting, when the draws disagree about how small the noise is."""
    generator = torch.Generator().manual_seed(0)
    mean, log_sd = torch.randn(2, 300, 2, generator=generator, dtype=torch.float64)
    sd = (2 * log_sd).exp()
    mixture = torch.distributions.MixtureSameFamily(
        torch.distributions.Categorical(torch.ones(300).double()),
        torch.distributions.Independent(torch.distributions.Normal(mean * sd, sd), 1),
    )
    noise = torch.randn(100, 300, 2, generator=generator, dtype=torch.float64)
    expected = -mixture.log_prob((mean + noise) * sd).mean()
    weights = mixture.mixture_distribution.probs
    outcomes = Outcomes(weights, (mean * sd)[None], torch.diag_embed(sd.square())[None])
    value, error = entropy(outcomes, 0.01, 40_000, 0)
    assert float(value) == pytest.approx(float(expected), abs=0.04)
    assert float(error) <= 0.01
