from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.base.errors import InputError
from kohdesign.evaluation import ranks
from kohdesign.inference import storage
from kohdesign.inference.diagnostics import import_arviz
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.moves import shrunk_covariance
from kohdesign.inference.netcdf import read_groups, write_groups
from kohdesign.inference.sampling import fit_posterior, sample_posterior, update
from kohdesign.inference.settings import Sampler
from kohdesign.inference.smc import Population
from kohdesign.model.runtime import Stream
from tests.support import small

NUTS = Sampler(method="nuts", warmup=60)


@pytest.fixture(scope="module")
def fitted():
    study = small.study(measurements=8, draws=600)
    emulator = fit_emulator(study)
    return study, emulator, fit_posterior(study, emulator, NUTS)


def assert_alike(first, second):
    """By each unknown's distribution function: one has tails too heavy to compare moments.

    0.14 is the 1% point of the distance between 200 and 400 independent draws.
    """
    distances = stats.ks_2samp(first.draws.coordinates, second.draws.coordinates).statistic
    assert distances.max() < 0.14


def test_smc_agrees_with_nuts(fitted):
    study, emulator, by_nuts = fitted
    by_smc = fit_posterior(study, emulator)
    assert (by_smc.draws.sampler, by_nuts.draws.sampler) == ("smc", "nuts")
    assert_alike(by_smc, by_nuts)


def test_smc_updates_agree_with_nuts(fitted):
    _, _, by_nuts = fitted
    observations = by_nuts.observations
    posterior = sample_posterior(by_nuts.model, observations.first(2), Sampler(), 1000, 0)
    for point, value in zip(observations.settings[2:], observations.value[2:], strict=True):
        posterior = update(posterior, point, value[None], Sampler(), 0)
    assert_alike(posterior, by_nuts)


def test_the_shortcut_for_many_runs_ends_at_the_exact_posterior(fitted, monkeypatch):
    study, emulator, by_nuts = fitted
    monkeypatch.setattr("kohdesign.inference.sampling.MOST_RUNS_WITHOUT_SHORTCUT", 0)
    posterior = fit_posterior(study, emulator)
    assert_alike(posterior, by_nuts)
    z = posterior.draws.coordinates
    exact = posterior.model.log_likelihood_terms(z, posterior.observations).sum(1)
    torch.testing.assert_close(posterior.draws.log_density, exact - z.square().sum(1) / 2)


def test_an_update_can_be_a_nuts_refit():
    before = small.scattered(small.study(), count=16)
    sampler = Sampler(update="nuts", chains=2, warmup=5, max_tree_depth=2)
    after = update(before, *torch.full((3,), 0.5).double().split([2, 1]), sampler, 0)
    assert (after.draws.sampler, len(after), len(after.observations)) == ("nuts", 16, 6)


def test_smc_weighs_two_separate_modes():
    def likelihoods(z):
        modes = [
            torch.distributions.Normal(centre, 0.05).log_prob(z[:, 0]) for centre in (-1.5, 0.5)
        ]
        return torch.stack([torch.zeros_like(modes[0]), torch.logaddexp(*modes)], 1)

    stream = Stream(torch.device("cpu"), 0)
    population = Population(stream.normal(4000, 3), stream)
    population.absorb(likelihoods)
    weights = stats.norm(0, np.hypot(1, 0.05)).pdf([-1.5, 0.5])
    share = float((population.coordinates[:, 0] < -0.5).double().mean())
    assert share == pytest.approx(weights[0] / weights.sum(), abs=0.04)


def test_many_measurements_in_batches_give_the_posterior_on_a_grid():
    fixed = {"discrepancy": {"amplitude": 1.5, "lengthscale": 1.0}, "noise_sd": 0.5}
    start = small.scattered(small.study(measurements=70, model=fixed))
    grid = torch.cartesian_prod(*[torch.linspace(-4, 4, 61).double()] * 2)
    log_likelihood = start.model.log_likelihood_terms(grid, start.observations).sum(1)
    weights = torch.softmax(log_likelihood - grid.square().sum(1) / 2, 0)
    mean = weights @ grid
    sd = (weights @ (grid - mean).square()).sqrt()
    draws = sample_posterior(start.model, start.observations, Sampler(), 500, 0).draws.coordinates
    assert ((draws.mean(0) - mean) / sd).abs().max() < 0.25
    assert (draws.std(0) / sd).log().abs().max() < 0.2


def test_the_optimised_emulator_is_the_mode_and_says_so():
    study = small.study()
    optimised = fit_emulator(study, Sampler(method="optimise"))
    assert optimised.draws.log_density[0] >= fit_emulator(study).draws.log_density.max()
    assert "optimised" in optimised.notes[0]


@pytest.fixture(scope="module")
def varying():
    study = small.study(measurements=6, model={"discrepancy": {"scale": "varying"}})
    return small.scattered(study).model


def smallest_p_value(model):
    """Bonferroni-adjusted."""
    found = np.array([ranks.rank_of_truth(model, Sampler(), 128, 1, 0, k) for k in range(80)])
    p_values = ranks.uniformity(found)
    return p_values.min() * p_values.size


def test_ranks_of_truths_from_the_prior_are_uniform(varying):
    assert smallest_p_value(varying) > 0.01


def test_the_ranks_expose_a_sampler_that_ignores_the_data(varying, monkeypatch):
    for step in ("absorb", "explore"):
        monkeypatch.setattr(Population, step, lambda *_, **__: None)
    assert smallest_p_value(varying) < 1e-6


def test_fits_survive_a_file_that_arviz_opens(fitted, tmp_path):
    study, emulator, posterior = fitted
    storage.save_emulator(emulator, tmp_path / "emulator.nc")
    storage.save_posterior(posterior, tmp_path / "posterior.nc")
    loaded = storage.load_posterior(
        tmp_path / "posterior.nc", study, storage.load_emulator(tmp_path / "emulator.nc", study)
    )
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


def test_a_fit_is_refused_by_another_study_or_an_older_release(fitted, tmp_path):
    study, emulator, posterior = fitted
    path = tmp_path / "posterior.nc"
    storage.save_posterior(posterior, path)
    other = replace(study, spec=small.study(model={"noise_sd": {"uniform": [0, 1]}}).spec)
    with pytest.raises(InputError, match="other priors"):
        storage.load_posterior(path, other, emulator)
    write_groups(read_groups(path), path, {"format_version": 99})
    with pytest.raises(InputError, match="newer kohdesign"):
        read_groups(path)


def test_proposals_keep_a_real_correlation_and_drop_those_of_chance():
    rows = np.random.default_rng(0).standard_normal((64, 20))
    rows[:, 1] = 0.95 * rows[:, 0] + 0.3 * rows[:, 1]
    rows = (rows - rows.mean(0)) * np.geomspace(1e-3, 10, 20)
    sd = rows.std(0)
    found = shrunk_covariance(torch.tensor(rows)).numpy() / np.outer(sd, sd)
    plain, others = np.corrcoef(rows.T), np.triu_indices(18, 1)
    assert found[0, 1] == pytest.approx(plain[0, 1], abs=0.02)
    assert found[2:, 2:][others].std() < 0.3 * plain[2:, 2:][others].std()
    np.testing.assert_allclose(np.diag(found), 1 + 0.2 * 20 / 64, atol=0.02)
