from dataclasses import replace

import numpy as np
import pytest
import scoringrules
import torch

from kohdesign import InputError
from kohdesign.design.greedy import Greedy
from kohdesign.evaluation.campaign import run_campaign
from kohdesign.evaluation.density import joint_densities
from kohdesign.evaluation.measuring import outcomes
from kohdesign.evaluation.metrics import round_metrics
from kohdesign.inference.fit import fit_model
from kohdesign.inference.settings import Sampler
from kohdesign.pipeline.jobs.evaluate import _forecasts
from kohdesign.study.load import build_study
from kohdesign.study.schema.spec import DesignSpec
from kohdesign.study.study import Measurements, Truth
from tests.support import small
from tests.support.dense import Dense


def truth(points):
    return small.response(*points.T, 1.1, 3.0)["u"][:, None] + np.sin(points[:, :1])


@pytest.fixture(scope="module")
def fit():
    study = replace(small.study(candidates=8), truth=Truth(truth, np.array([0.3])))
    return fit_model(study)


def campaign(fit, criterion, mode, rounds=3):
    return run_campaign(fit, criterion, mode, rounds, Sampler(), DesignSpec())


@pytest.mark.parametrize("criterion", ["maximin", "random"])
def test_a_blind_criterion_scores_the_same_in_both_modes(fit, criterion):
    assert campaign(fit, criterion, "sde").identical(campaign(fit, criterion, "ade"))


def test_only_ade_looks_at_its_measurements(fit):
    greedy = Greedy(fit, "imspe", DesignSpec())
    steps = [greedy.step() for _ in range(3)]
    offline = [step.value[step.position] for step in steps]
    assert list(campaign(fit, "imspe", "sde")["score"][1:]) == offline
    adaptive = campaign(fit, "imspe", "ade")["score"].values[1:]
    assert adaptive[0] == offline[0]
    assert adaptive[1] != pytest.approx(offline[1], rel=1e-3)


def test_every_criterion_sees_the_same_noise_at_a_candidate(fit):
    first, second = (
        campaign(fit, name, "sde", 8).isel(round=slice(1, None)) for name in ("random", "dopt")
    )
    assert not first["selected"].equals(second["selected"])
    assert sorted(first["measured"].values.flat) == sorted(second["measured"].values.flat)
    noise = first["measured"].values - truth(first["selected"].values)
    assert 0.1 < noise.std() < 0.6


def test_round_0_scores_the_first_posterior_in_the_users_units(fit):
    targets = fit.study.targets
    means, covariances = zip(*(Dense(fit, j).predict(targets) for j in range(64)), strict=True)
    means, sd = np.array(means), np.sqrt([np.diag(each) for each in covariances])
    first = round_metrics(campaign(fit, "maximin", "sde", 1)).sel(round=0)
    real = truth(targets)[:, 0]
    assert float(first["mse"]) == pytest.approx(((means.mean(0) - real) ** 2).mean(), rel=1e-3)
    crps = scoringrules.crps_mixnorm(real, means.T, sd.T, backend="numpy").mean()
    assert float(first["crps"]) == pytest.approx(crps, rel=0.02)


def test_the_highest_density_region_holds_95_percent_and_shrinks(fit):
    result = joint_densities(fit, 2, DesignSpec())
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


def test_an_experiment_of_replicates_gives_the_fit_to_the_whole_field(fit):
    study = fit.study
    inputs = study.candidates[[3, 3]]
    values = truth(inputs) + np.array([[0.2], [-0.1]])
    new = Measurements(inputs, values, np.full((2, 1), np.nan))
    updated = fit.updated(new, Sampler())
    after, field = updated.posterior, updated.study.field
    assert field.outputs.tolist() == [*study.field.outputs.tolist(), *values.tolist()]
    whole = replace(study, field=field)
    expected = fit_model(whole).posterior
    coordinates = after.draws.coordinates
    assert after.model.priors.blocks == expected.model.priors.blocks
    here, there = (each.points(inputs[:1]) for each in (after, expected))
    redrawn = replace(expected, draws=after.draws)
    assert torch.allclose(after.predict(here).means, redrawn.predict(there).means)
    gap = coordinates.mean(0) - expected.draws.coordinates.mean(0)
    # Two means of draws, of which at least a quarter are effective.
    assert (gap.abs() < 3.5 * coordinates.std(0) * (8 / len(coordinates)) ** 0.5).all()


def test_each_new_experiment_is_a_batch_of_its_own(fit):
    study = fit.study
    field = replace(study.field, batches=np.array(["a", "a+", "a", "b", "b"], dtype=object))
    for row in (0, 1):
        field = field.joined(outcomes(study).select(np.array([row])))
    assert len(set(field.batches)) == 5


def test_the_loss_of_the_default_goal_is_the_rmse(fit):
    result = campaign(fit, "mse", "batch2", 2)
    [row] = _forecasts(result).itertuples()
    assert (row.round, row.output) == (2, "u")
    assert row.losses == row.rmse == pytest.approx(round_metrics(result)["mse"][2].item() ** 0.5)
