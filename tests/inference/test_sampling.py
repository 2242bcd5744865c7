"""A model's posterior by SMC, against quadrature and importance sampling."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.stats import qmc

from kohdesign import build_study, load_study
from kohdesign.inference.emulator_fit import BY_MODE
from kohdesign.inference.fit import fit_model, fit_study
from kohdesign.inference.sampling import sample
from kohdesign.inference.settings import Sampler
from tests.support import small


def test_many_measurements_in_stages_give_the_posterior_on_a_grid():
    fixed = {"discrepancy": {"amplitude": 1.5, "lengthscale": 1.0}, "noise_sd": 0.5}
    start = small.scattered(small.study(measurements=70, model=fixed)).posterior
    grid = torch.cartesian_prod(*[torch.linspace(-4, 4, 61).double()] * 2)
    log_likelihood = start.model.log_likelihood_terms(grid, start.observations).sum(1)
    weights = torch.softmax(log_likelihood - grid.square().sum(1) / 2, 0)
    mean = weights @ grid
    sd = (weights @ (grid - mean).square()).sqrt()
    draws = sample(start.model, start.observations, Sampler(), 500, 0).coordinates
    assert ((draws.mean(0) - mean) / sd).abs().max() < 0.25
    assert (draws.std(0) / sd).log().abs().max() < 0.2


def test_narrow_modes_get_their_share():
    """The references are by importance sampling with this emulator: `python -m benchmarks modes`.

    Over seeds, SMC's mass has an sd of 0.005 and its MSE one of 0.013.
    """
    case = Path(__file__).parents[1] / "cases" / "narrow-mode"
    fit, _ = fit_study(load_study(case / "study.yaml"))
    errors = (
        fit.predict(fit.study.targets)["mean"][:, 0] - pd.read_csv(case / "truth.csv")["true_y"]
    )
    values = fit.posterior.model.priors.in_user_units(fit.posterior.draws.coordinates)
    narrow = (values["lengthscale"] > 7) & (values["period"] > 3.3) & (values["period"] < 5.6)
    assert narrow.mean() == pytest.approx(0.103, abs=0.015)
    assert (errors**2).mean() == pytest.approx(0.148, abs=0.028)


@pytest.mark.parametrize(("seed", "highest", "bias"), [(1, 1.0, 0.0), (3, 1.0, 0.0), (0, 0.2, 0.3)])
def test_a_frozen_emulator_loses_no_mode(seed, highest, bias):
    """t and −t fit alike, so the emulator's error at each decides.

    In the last case no t fits, and only that error, where there are no runs, explains the data.
    """

    def simulate(x, t):
        return np.sin(6 * x * np.cos(3 * t)) + x

    x, t = qmc.scale(qmc.LatinHypercube(2, rng=seed).random(100), [0, -1], [1, highest]).T
    at = np.linspace(0.03, 0.97, 14)
    measured = simulate(at, 0.8) + bias * at + np.random.default_rng(0).normal(0, 0.003, 14)
    study = {
        "inputs": {"x": [0, 1]},
        "parameters": {"t": {"uniform": [-1, 1]}},
        "outputs": ["y"],
        "simulations": pd.DataFrame({"x": x, "t": t, "y": simulate(x, t)}),
        "field": pd.DataFrame({"x": at, "y": measured}),
        "model": {"discrepancy": {"amplitude": 0}, "noise_sd": 0.003},
        "draws": 500,
    }
    posterior = fit_model(build_study(study), sampler=BY_MODE).posterior
    model, observations = posterior.model, posterior.observations
    z = torch.special.ndtri((torch.arange(10_000).double() + 0.5) / 10_000)
    grid = torch.nn.functional.pad(z[:, None], (0, model.priors.size - 1))
    exact, frozen = (
        each.log_likelihood_terms(grid, observations).sum(1).softmax(0)[z > 0].sum()
        for each in (model, model.frozen(observations))
    )
    assert abs(frozen - exact) > 0.3
    assert abs((posterior.draws.coordinates[:, 0] > 0).double().mean() - exact) < 0.08
