"""A model's posterior by SMC, against quadrature and importance sampling."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

from kohdesign import build_study, load_study
from kohdesign.inference.emulator_fit import BY_MODE
from kohdesign.inference.fit import fit_model, fit_study
from kohdesign.inference.sampling import sample
from kohdesign.inference.settings import Sampler
from kohdesign.model.koh import Model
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


@pytest.mark.parametrize(("covered", "frozen"), [(1.0, True), (0.5, False)])
def test_the_emulator_is_not_frozen_where_runs_leave_a_gap(covered, frozen, monkeypatch):
    x, t = np.random.default_rng(0).random((2, 70)) * [[1], [covered]]
    settings = {"inputs": {"x": [0, 1]}, "parameters": {"t": {"uniform": [0, 1]}}, "outputs": ["y"]}
    runs = pd.DataFrame({"x": x, "t": t, "y": np.sin(14 * t + 3 * x)})
    tables = {"simulations": runs, "field": runs[["x", "y"]][:4], "targets": {"grid": 3}}
    calls, original = [], Model.frozen
    monkeypatch.setattr(Model, "frozen", lambda *given: calls.append(1) or original(*given))
    fit_model(build_study(settings | tables | {"draws": 16}), sampler=BY_MODE)
    assert bool(calls) == frozen
