from dataclasses import replace

import numpy as np
import pytest
import scoringrules
import torch
from scipy import integrate, special, stats

from kohdesign import InputError
from kohdesign.design.greedy import Greedy
from kohdesign.evaluation import scores
from kohdesign.evaluation.campaign import run_campaign
from kohdesign.evaluation.density import joint_densities
from kohdesign.evaluation.measuring import joined, observe, outcomes
from kohdesign.evaluation.metrics import round_metrics
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import fit_model
from kohdesign.inference.settings import Sampler
from kohdesign.model.axes import OutputAxes, OutputAxis
from kohdesign.model.marginals import Marginals
from kohdesign.study.load import build_study
from kohdesign.study.schema.spec import DesignSpec
from kohdesign.study.study import Measurements, Truth
from tests.support import small
from tests.support.dense import Dense


@pytest.mark.parametrize(("draws", "tolerance"), [(1, 1e-9), (20, 1e-9), (1000, 0.01)])
def test_crps_equals_scoringrules(draws, tolerance):
    rng = np.random.default_rng(0)
    means, sd = rng.normal(size=(draws, 5, 1)), np.exp(rng.normal(-1, 1, (draws, 5, 1)))
    truth = 2 * rng.normal(size=(5, 1))
    ours = scores.crps(Marginals(torch.tensor(means), torch.tensor(sd**2)), torch.tensor(truth))
    outside = scoringrules.crps_mixnorm(truth[:, 0], means[..., 0].T, sd[..., 0].T, backend="numpy")
    assert ours[:, 0].numpy() == pytest.approx(outside, rel=tolerance)


def test_coverage_is_the_chance_that_a_measurement_falls_inside():
    lower, upper, truth, sd = torch.tensor([[-1, 0, 0], [2, 1, 1], [0, 0.5, 2], [1, 0, 0]]).double()
    expected = [stats.norm.cdf(2) - stats.norm.cdf(-1), 1, 0]
    assert scores.coverage(lower, upper, truth, sd).numpy() == pytest.approx(expected)


def scored(axis, means, sds, truth, noise=0.2):
    """Of one output, whose mixture is the same at every point."""
    means, sds = (
        torch.tensor(each).double().view(-1, 1, 1).repeat(1, len(truth), 1) for each in (means, sds)
    )
    found = scores.in_user_units(
        Marginals(means, sds**2), OutputAxes([axis]), truth[:, None], np.array([noise])
    )
    return {name: values[:, 0] for name, values in found.items()}


def test_scores_on_a_log_scale_are_the_lognormals():
    truth, exact = np.array([0.01, 1.0, 3.0, 9.0, 400.0]), stats.lognorm(0.8, scale=np.exp(1.1))
    found = scored(OutputAxis("y", 0.5, 2.0, log=True), [0.3], [0.4], truth)
    lower, upper = exact.interval(0.95)
    for name, value in (("mean", exact.mean()), ("lower", lower), ("upper", upper)):
        assert found[name] == pytest.approx(value, rel=1e-4)
    crps = scoringrules.crps_lognormal(truth, 1.1, 0.8, backend="numpy")
    assert found["crps"] == pytest.approx(crps, rel=1e-3)
    new = stats.norm(truth, 0.2)
    assert found["covered"] == pytest.approx(new.cdf(upper) - new.cdf(lower), abs=1e-4)


def test_scores_at_a_bound_are_the_censored_normals():
    truth = np.array([0.0, 0.1, 2.0, 4.5])
    found = scored(OutputAxis("y", 1.0, 2.0, low=0.0), [-0.25], [1.0], truth)
    upper = stats.norm.ppf(0.975, 0.5, 2)
    mean = 0.5 * stats.norm.cdf(0.25) + 2 * stats.norm.pdf(0.25)
    assert found["mean"] == pytest.approx(mean, rel=0.02)  # by quadrature, across the kink
    assert (found["lower"][0], found["upper"][0]) == (0, pytest.approx(upper, rel=1e-4))
    crps = scoringrules.crps_cnormal(truth, 0.5, 2.0, 0.0, np.inf, backend="numpy")
    assert found["crps"] == pytest.approx(crps, rel=1e-3)
    # Half of the measurements of a truth of 0 are read as 0, which the interval includes.
    assert found["covered"] == pytest.approx(stats.norm.cdf(upper, truth, 0.2), abs=1e-3)


def test_the_crps_of_a_mixture_on_a_logit_scale_is_its_integral():
    means, sds, truth = np.array([-1.0, -0.9, 2.0]), np.array([0.05, 0.1, 1.5]), np.array([9, 80.0])
    found = scored(OutputAxis("y", 0.2, 1.5, logit=True, low=0.0, high=100.0), means, sds, truth)

    def below(value):
        z = (special.logit((value + 5) / 110) - 0.2) / 1.5
        return special.ndtr((z - means) / sds).mean()

    for y, crps in zip(truth, found["crps"], strict=True):
        left = integrate.quad(lambda v: below(v) ** 2, 0, y)[0]
        right = integrate.quad(lambda v: (1 - below(v)) ** 2, y, 100)[0]
        assert crps == pytest.approx(left + right, rel=1e-3)


def truth(points):
    return small.response(*points.T, 1.1, 3.0)["u"][:, None] + np.sin(points[:, :1])


@pytest.fixture(scope="module")
def posterior():
    study = replace(small.study(candidates=8), truth=Truth(truth, np.array([0.3])))
    return fit_model(study)


def campaign(posterior, criterion, mode, rounds=3):
    return run_campaign(posterior, criterion, mode, rounds, Sampler(), DesignSpec())


@pytest.mark.parametrize("criterion", ["maximin", "random"])
def test_a_blind_criterion_scores_the_same_in_both_modes(posterior, criterion):
    assert campaign(posterior, criterion, "sde").identical(campaign(posterior, criterion, "ade"))


def test_only_ade_looks_at_its_measurements(posterior):
    greedy = Greedy(posterior, "imspe", DesignSpec())
    steps = [greedy.step() for _ in range(3)]
    offline = [step.value[step.position] for step in steps]
    assert list(campaign(posterior, "imspe", "sde")["score"][1:]) == offline
    adaptive = campaign(posterior, "imspe", "ade")["score"].values[1:]
    assert adaptive[0] == offline[0]
    assert adaptive[1] != pytest.approx(offline[1], rel=1e-3)


def test_every_criterion_sees_the_same_noise_at_a_candidate(posterior):
    first, second = (
        campaign(posterior, name, "sde", 8).isel(round=slice(1, None))
        for name in ("random", "dopt")
    )
    assert not first["selected"].equals(second["selected"])
    assert sorted(first["measured"].values.flat) == sorted(second["measured"].values.flat)
    noise = first["measured"].values - truth(first["selected"].values)
    assert 0.1 < noise.std() < 0.6


def test_round_0_scores_the_first_posterior_in_the_users_units(posterior):
    targets = posterior.model.study.targets
    means, covariances = zip(
        *(Dense(posterior, j).predict(targets) for j in range(64)), strict=True
    )
    means, sd = np.array(means), np.sqrt([np.diag(each) for each in covariances])
    first = round_metrics(campaign(posterior, "maximin", "sde", 1)).sel(round=0)
    real = truth(targets)[:, 0]
    assert float(first["mse"]) == pytest.approx(((means.mean(0) - real) ** 2).mean(), rel=1e-3)
    crps = scoringrules.crps_mixnorm(real, means.T, sd.T, backend="numpy").mean()
    assert float(first["crps"]) == pytest.approx(crps, rel=0.02)


def test_the_highest_density_region_holds_95_percent_and_shrinks(posterior):
    result = joint_densities(posterior, 2, DesignSpec())
    cell = float(np.diff(result["first"])[0] * np.diff(result["second"])[0])
    inside = result["density"] >= result["level"]
    mass = cell * (result["density"] * inside).sum(["first", "second"])
    assert mass.values == pytest.approx(0.95, abs=0.015)
    assert (np.diff(inside.sum(["first", "second"])) < 0).all()


def decay(scale, noise=0.05, real=lambda x: np.exp(-6 * x)):
    """Most of the candidates' true values are within the noise of zero."""
    return build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"rate": {"uniform": [4, 8]}},
            "outputs": {"y": scale},
            "simulator": {"function": lambda x, rate: np.exp(-rate * x), "emulate": False},
            "truth": {"function": real, "noise_sd": noise},
            "field": {"maximin": 2},
            "candidates": {"grid": 30},
            "targets": {"midpoints": 6},
            "draws": 64,
        }
    )


@pytest.mark.parametrize("scale", [{"transform": "log"}, {"bounds": [0, None]}])
def test_a_measurement_below_zero_counts_as_a_limit(scale):
    study = decay(scale)
    negative = np.flatnonzero(outcomes(decay({})).outputs[:, 0] < 0)
    picks, first = [2, negative[0], 5], fit_model(study)
    result = run_campaign(first, "random", "sde", 3, Sampler(), DesignSpec(), picks)
    assert result["beyond"].values[1:, 0].tolist() == [0, -1, 0]
    metrics = round_metrics(result)
    assert np.isfinite(metrics.to_dataarray()).all()
    assert metrics["mse"][3] < (2 * 0.05) ** 2
    assert (result["lower"] >= 0).all()


def test_an_exact_truth_without_a_logarithm_is_refused():
    with pytest.raises(InputError, match="not positive at x"):
        outcomes(decay({"transform": "log"}, noise=0.0, real=lambda x: 0.5 - x))


def test_an_experiment_of_replicates_gives_the_fit_to_the_whole_field(posterior):
    study = posterior.model.study
    inputs = study.candidates[[3, 3]]
    values = truth(inputs) + np.array([[0.2], [-0.1]])
    new = Measurements(inputs, values, np.full((2, 1), np.nan))
    after, field = observe(posterior, study.field, new, Sampler())
    assert field.outputs.tolist() == [*study.field.outputs.tolist(), *values.tolist()]
    whole = replace(study, field=field)
    expected = fit_posterior(whole, fit_emulator(whole))
    coordinates = after.draws.coordinates
    assert after.model.priors.blocks == expected.model.priors.blocks
    here, there = (each.points(inputs[:1]) for each in (after, expected))
    redrawn = replace(expected, draws=after.draws)
    assert torch.allclose(after.predict(here).means, redrawn.predict(there).means)
    gap = coordinates.mean(0) - expected.draws.coordinates.mean(0)
    # Two means of draws, of which at least a quarter are effective.
    assert (gap.abs() < 3.5 * coordinates.std(0) * (8 / len(coordinates)) ** 0.5).all()


def test_each_new_experiment_is_a_batch_of_its_own(posterior):
    study = posterior.model.study
    field = replace(study.field, batches=np.array(["a", "a+", "a", "b", "b"], dtype=object))
    for row in (0, 1):
        field = joined(field, outcomes(study).select(np.array([row])))
    assert len(set(field.batches)) == 5
