"""One fit by NUTS, against which SMC is held, and which ArviZ must read."""

from dataclasses import replace

import pytest
import torch
from scipy import stats

from kohdesign.inference.diagnostics import import_arviz
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import fit_model
from kohdesign.inference.netcdf import read_groups
from kohdesign.inference.sampling import sample, update
from kohdesign.inference.settings import Sampler
from kohdesign.inference.storage.fits import (
    load_emulator,
    load_fit,
    record,
    save_emulator,
    save_fit,
)
from kohdesign.model.choices import ModelChoices
from tests.support import small


@pytest.fixture(scope="module")
def by_nuts():
    study = small.study(measurements=8, draws=600)
    choices = ModelChoices.of(study)
    return fit_model(
        study, choices, fit_emulator(study, choices), Sampler(method="nuts", warmup=60)
    )


def by_smc(fit):
    return fit_model(fit.study, fit.choices, fit.emulator).posterior


def assert_alike(first, second):
    """Compare each unknown's distribution function: one has tails too heavy to compare moments.

    0.14 is the 1% point of the distance between 200 and 400 independent draws.
    """
    distances = stats.ks_2samp(first.draws.coordinates, second.draws.coordinates).statistic
    assert distances.max() < 0.14


def test_smc_agrees_with_nuts(by_nuts):
    posterior = by_smc(by_nuts)
    assert (posterior.draws.sampler, by_nuts.posterior.draws.sampler) == ("smc", "nuts")
    assert_alike(posterior, by_nuts.posterior)


def test_smc_updates_agree_with_nuts(by_nuts):
    observations = by_nuts.posterior.observations
    draws = sample(by_nuts.posterior.model, observations.first(2), Sampler(), 1000, 0)
    posterior = replace(by_nuts.posterior, observations=observations.first(2), draws=draws)
    for point, value in zip(observations.settings[2:], observations.value[2:], strict=True):
        posterior = update(posterior, point, value[None], Sampler(), 0)
    assert_alike(posterior, by_nuts.posterior)


def test_the_shortcut_for_many_runs_ends_at_the_exact_posterior(by_nuts, monkeypatch):
    monkeypatch.setattr("kohdesign.model.koh.MOST_RUNS_UNFROZEN", 0)
    posterior = by_smc(by_nuts)
    assert_alike(posterior, by_nuts.posterior)
    z = posterior.draws.coordinates
    exact = posterior.model.log_likelihood_terms(z, posterior.observations).sum(1)
    torch.testing.assert_close(posterior.draws.log_density, exact - z.square().sum(1) / 2)


def test_an_update_can_be_a_nuts_refit():
    before = small.scattered(small.study(), count=16).posterior
    sampler = Sampler(update="nuts", chains=2, warmup=5, max_tree_depth=2)
    after = update(before, *torch.full((3,), 0.5).double().split([2, 1]), sampler, 0)
    assert (after.draws.sampler, len(after), len(after.observations)) == ("nuts", 16, 6)


def test_fits_survive_a_file_that_arviz_opens(by_nuts, tmp_path):
    study, choices, posterior = by_nuts.study, by_nuts.choices, by_nuts.posterior
    save_emulator(by_nuts.emulator, tmp_path / "emulator.nc", record(study, choices))
    emulator = load_emulator(tmp_path / "emulator.nc", study, choices)
    assert torch.equal(emulator.draws.coordinates, by_nuts.emulator.draws.coordinates)
    save_fit(by_nuts, tmp_path / "posterior.nc")
    loaded = load_fit(tmp_path / "posterior.nc").posterior
    targets = posterior.points(study.targets)
    assert torch.equal(loaded.mean(targets), posterior.mean(targets))

    arviz = import_arviz()
    data = arviz.from_netcdf(tmp_path / "posterior.nc")
    assert data.posterior["s"].shape == data.sample_stats["diverging"].shape == (4, 150)
    assert 0 < data.posterior["s"].min() < data.posterior["s"].max() < 2
    stored = read_groups(tmp_path / "posterior.nc")["diagnostics"].sel(quantity="t")
    assert float(stored["r_hat"]) == pytest.approx(float(arviz.rhat(data.posterior["t"].values)))
    assert float(stored["r_hat"]) < 1.05
    assert float(stored["ess_bulk"]) > 100
    assert {"format_version", "kohdesign_version", "seed", "settings"} <= set(stored.attrs)
