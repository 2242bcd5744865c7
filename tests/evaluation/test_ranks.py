"""Simulation-based calibration of SMC."""

import numpy as np
import pytest

from kohdesign.evaluation import ranks
from kohdesign.inference.settings import Sampler
from kohdesign.inference.smc import Population
from tests.support import small


@pytest.fixture(scope="module")
def varying():
    study = small.study(measurements=6, model={"discrepancy": {"scale": "varying"}})
    return small.scattered(study).posterior.model


def smallest_p_value(model):
    """The least Bonferroni-adjusted p-value of the tests that the ranks are uniform."""
    found = np.array([ranks.rank_of_truth(model, Sampler(), 128, 1, 0, k) for k in range(80)])
    p_values = ranks.uniformity(found)
    return p_values.min() * p_values.size


def test_ranks_of_truths_from_the_prior_are_uniform(varying):
    assert smallest_p_value(varying) > 0.01


def test_the_ranks_expose_a_sampler_that_ignores_the_data(varying, monkeypatch):
    for step in ("absorb", "explore"):
        monkeypatch.setattr(Population, step, lambda *_, **__: None)
    assert smallest_p_value(varying) < 1e-6
