"""Levels, log scales, trends, batches, limits and doubts, each against a plain computation."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import integrate, stats

import kohdesign
from kohdesign.advice.checks.batches import offsets
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.marginal_likelihood import trial
from kohdesign.inference.fit import fit_model
from kohdesign.inference.settings import Sampler
from kohdesign.inference.storage import posterior_groups
from kohdesign.model.axes import OutputAxis
from kohdesign.model.effects.outliers import FEATURE, ORDINARY, SLIP, SLIP_CHANCE
from kohdesign.model.koh import Model
from kohdesign.model.marginals import Marginals
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.model.summaries import summarise
from tests.support import small
from tests.support.dense import correlation

X = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
Y = np.array([0.5, 0.9, 1.1, 1.2, 1.9])
FIXED = {"scale": "constant", "amplitude": 0.3, "lengthscale": 0.4}


def line(x, t):
    return t * x


def direct(field, discrepancy=FIXED, **settings):
    """y = t · x + discrepancy + noise, with t ~ N(2, 0.5²): Gaussian throughout."""
    study = kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"normal": [2, 0.5]}},
            "outputs": ["y"],
            "simulator": {"function": line, "emulate": False, "runs": 12},
            "field": pd.DataFrame(field),
            "candidates": {"grid": 5},
            "targets": {"grid": 3},
            "model": {"discrepancy": discrepancy, "noise_sd": 0.1},
            "draws": 4000,
        }
        | settings
    )
    return study, Model(study, fit_emulator(study).emulator)


def gram(left, right):
    return 0.09 * correlation("matern52", left[:, None], right[:, None], {"lengthscale": 0.4})


def marginal(x):
    """Of measurements at x, with t integrated out."""
    return 2 * x, 0.25 * np.outer(x, x) + gram(x, x) + 0.01 * np.eye(len(x))


def at(model, coordinates):
    observations = Observations.of(model.study.field, model.scaling, model.device)
    return Posterior(model, observations, Draws(coordinates, coordinates[:, 0], "smc"))


def log_likelihood(model, coordinates):
    """In the user's units."""
    terms = model.log_likelihood_terms(coordinates, at(model, coordinates).observations)
    return terms.sum(1).numpy() + model.readings.log_slopes.sum()


def scattered(model, count=4):
    generator = torch.Generator().manual_seed(0)
    return torch.randn(count, model.priors.size, generator=generator, dtype=torch.float64)


def test_a_linear_simulator_called_directly_has_the_closed_form_posterior_and_evidence():
    study, model = direct({"x": X, "y": Y})
    posterior = fit_model(study)
    mean, covariance = marginal(X)
    gain = np.linalg.solve(covariance, 0.25 * X)
    t = model.priors.in_user_units(posterior.draws.coordinates)["parameters"][:, 0]
    assert t.mean() == pytest.approx(2 + gain @ (Y - mean), abs=0.02)
    assert t.var() == pytest.approx(0.25 - 0.25 * gain @ X, rel=0.1)
    evidence = stats.multivariate_normal(mean, covariance).logpdf(Y)
    assert trial(model, slips=False).evidence == pytest.approx(evidence, abs=0.15)


def test_the_evidence_of_replicates_with_known_noise_is_whole():
    x, y, sd = np.r_[X, X], np.r_[Y, Y + 0.05], np.repeat([0.1, 0.2], 5)
    _, model = direct({"x": x, "y": y, "y_sd": sd})
    mean, covariance = marginal(x)
    exact = stats.multivariate_normal(mean, covariance + np.diag(sd**2 - 0.01)).logpdf(y)
    assert trial(model, slips=False).evidence == pytest.approx(exact, abs=0.15)


def test_the_trial_sets_aside_two_slips_at_the_price_of_their_own_density():
    x, y = np.linspace(0.05, 0.95, 8), np.linspace(0.1, 1.9, 8)
    slipped = y + 20 * np.isin(np.arange(8), [2, 3])
    found = trial(direct({"x": x, "y": slipped})[1], slips=True)
    assert found.chance[:, 0].round(1).tolist() == [0, 0, 1, 1, 0, 0, 0, 0]
    kept = slipped == y
    rest = stats.multivariate_normal(*marginal(x[kept])).logpdf(y[kept])
    # The first of two neighbours is judged while the second is still in, and seems smaller.
    assert found.evidence == pytest.approx(rest + 2 * np.log(SLIP_CHANCE / 14 / 20), abs=0.8)


def test_trend_and_batches_are_the_dense_gaussian():
    days = np.array(["b", "b", "a", "a", "b"])
    _, model = direct({"x": X, "y": Y, "day": days}, FIXED | {"trend": True}, batch="day")
    z = scattered(model)
    values, expected = model.priors.in_user_units(z), []
    for draw in range(len(z)):
        v = {name: each[draw, 0] for name, each in values.items()}
        covariance = gram(X, X) + 0.01 * np.eye(5) + v["constant_sd"] ** 2
        covariance += v["linear_sd"] ** 2 * np.outer(2 * X - 1, 2 * X - 1)
        covariance += v["batch_sd"] ** 2 * (days[:, None] == days)
        expected.append(stats.multivariate_normal(v["parameters"] * X, covariance).logpdf(Y))
    assert log_likelihood(model, z) == pytest.approx(expected, abs=1e-4)

    pull = v["batch_sd"] ** 2 * np.linalg.solve(covariance, Y - v["parameters"] * X)
    found = {each.batch: each.mean for each in offsets(at(model, z[-1:]))}
    assert found == pytest.approx({day: pull[days == day].sum() for day in "ab"}, abs=1e-5)


def test_limits_have_the_likelihood_and_the_predictions_of_a_truncated_gaussian():
    cells = ["<0.4", "<0.5", 1.1, 1.2, ">2"]
    study, model = direct({"x": X, "y": cells})
    mean, covariance = marginal(np.r_[X, 0.0])
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 400_000)
    gain = np.linalg.solve(covariance[2:4, 2:4], covariance[2:4]).T
    draws += ([1.1, 1.2] - draws[:, 2:4]) @ gain.T
    inside = (draws[:, 0] < 0.4) & (draws[:, 1] < 0.5) & (draws[:, 4] > 2)
    exact = stats.multivariate_normal(mean[2:4], covariance[2:4, 2:4]).logpdf([1.1, 1.2])
    ours = np.log(np.exp(log_likelihood(model, scattered(model, 40_000))).mean())
    assert ours == pytest.approx(exact + np.log(inside.mean()), abs=0.1)

    posterior = fit_model(study)
    found = summarise(
        posterior.predict(posterior.points(np.zeros((1, 1)))), model.scaling.outputs.each
    )
    assert found.mean[0, 0] == pytest.approx(draws[inside, 5].mean(), abs=0.02)
    assert found.sd[0, 0] == pytest.approx(draws[inside, 5].std(), rel=0.1)


def test_each_view_of_a_doubt_is_its_dense_gaussian():
    study, plain = direct({"x": X, "y": Y}, FIXED | {"amplitude": None})
    doubt = np.array([[0], [0], [0], [1.5], [0]])
    model = Model(replace(study, field=replace(study.field, doubt=doubt)), plain.emulator)
    z, size = scattered(model, 12), 1.5 * model.scaling.outputs[0].unit
    values, seen = model.priors.in_user_units(z), set()
    odds = model.doubts.log_odds(model.priors.values(z))[:, 0].numpy()
    for draw, ours in enumerate(log_likelihood(model, z) - odds):
        v = {name: each[draw, 0] for name, each in values.items()}
        seen.add(view := int(v["doubt_view"]))
        bump = np.exp(-0.5 * ((X - 0.7) / v["doubt_width"]) ** 2)
        shape = size * {ORDINARY: 0 * X, SLIP: X == 0.7, FEATURE: bump}[view]
        covariance = v["amplitude"] ** 2 / 0.09 * gram(X, X) + 0.01 * np.eye(5)
        dense = stats.multivariate_normal(v["parameters"] * X, covariance + np.outer(shape, shape))
        assert ours == pytest.approx(dense.logpdf(Y), abs=1e-3)
    assert seen == {ORDINARY, SLIP, FEATURE}


def test_the_stored_log_likelihood_is_each_setting_given_the_others():
    _, model = direct({"x": X, "y": Y})
    z = scattered(model)
    stored = posterior_groups(at(model, z))["log_likelihood"]["outputs"].values[0]
    t = model.priors.in_user_units(z)["parameters"][:, 0]
    covariance = gram(X, X) + 0.01 * np.eye(5)

    def density(t, rows):
        return stats.multivariate_normal(t * X[rows], covariance[np.ix_(rows, rows)]).logpdf(
            Y[rows]
        )

    every = np.arange(5)
    expected = [
        [density(each, every) - density(each, every[every != k]) for k in every] for each in t
    ]
    assert np.sort(stored) == pytest.approx(np.sort(expected), abs=1e-4)


def test_separate_lengthscales_are_each_output_on_its_own():
    both = {"lengthscales": "separate"}
    posterior = small.scattered(small.study(2, model={"emulator": both, "discrepancy": both}), 1)
    study, emulator = posterior.model.study, posterior.model.emulator
    ours = posterior.predict(posterior.points(study.targets))
    units = posterior.model.scaling.outputs.units
    stages = {
        "emulator": emulator.model.priors.in_user_units(emulator.coordinates[None]),
        "discrepancy": posterior.model.priors.in_user_units(posterior.draws.coordinates),
    }
    for k, name in enumerate(study.spec.outputs):
        model = {"noise_sd": stages["discrepancy"]["noise_sd"][0, k]}
        for stage, values in stages.items():
            lengths = values["lengthscale"][0] * np.exp(values["log_stretch"].reshape(2, -1)[k])
            named = dict(zip("abst", lengths, strict=False))
            model[stage] = {"amplitude": values["amplitude"][0, k], "lengthscale": named}
        nugget = stages["emulator"]["nugget_ratio"][0, k] * model["emulator"]["amplitude"]
        model["emulator"] |= {"mean": stages["emulator"]["mean"][0, k], "nugget_sd": nugget}
        whole = small.study(2, model=model)
        alone = replace(
            whole,
            spec=whole.spec.model_copy(update={"outputs": [name]}),
            runs=replace(whole.runs, outputs=whole.runs.outputs[:, [k]]),
            field=replace(
                whole.field, outputs=whole.field.outputs[:, [k]], sd=whole.field.sd[:, [k]]
            ),
        )
        single = small.at(small.scattered(alone, 1), posterior.draws.coordinates[:, :2])
        theirs = single.predict(single.points(study.targets))
        assert single.model.scaling.outputs.units[0] == units[k]
        assert ours.mean[:, k] == pytest.approx(theirs.mean[:, 0], abs=1e-4)
        assert ours.sd[:, k] == pytest.approx(theirs.sd[:, 0], rel=1e-3)


def one_gaussian(mean, sd):
    return Marginals(*(torch.full((1, 1, 1), v, dtype=torch.float64) for v in (mean, sd**2)))


def test_a_log_output_has_the_moments_and_quantiles_of_a_lognormal():
    found = summarise(one_gaussian(0.3, 0.4), [OutputAxis("y", 1.0, 2.0, log=True)])
    exact = stats.lognorm(0.8, scale=np.exp(1.6))
    ours = [found.mean, found.sd, found.lower, found.upper]
    assert np.ravel(ours) == pytest.approx([exact.mean(), exact.std(), *exact.interval(0.95)], 1e-4)


@pytest.mark.parametrize("logit", [False, True])
def test_a_bounded_output_keeps_inside_its_bounds(logit):
    axis = OutputAxis("y", *((2.0, 1.5) if logit else (90.0, 15.0)), logit=logit, low=0, high=100)
    found = summarise(one_gaussian(0.3, 1.0), [axis])
    mean = integrate.quad(lambda z: axis.user(np.array(0.3 + z)) * stats.norm.pdf(z), -8, 8)[0]
    assert found.mean[0, 0] == pytest.approx(mean, abs=0.15)
    assert 0 < found.lower[0, 0] < found.mean[0, 0] < found.upper[0, 0] == 100
    values = np.array([0.0, 12.0, 99.0])
    assert axis.user(axis.scaled(values)) == pytest.approx(values, abs=1e-9)
    rise = (axis.scaled(values + 1e-6) - axis.scaled(values)) / 1e-6
    assert axis.slope(values) == pytest.approx(rise, rel=1e-4)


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
    floor = (sites.noise[0] - process.noise[0]).sqrt().numpy() * value
    assert value == pytest.approx([0.2, 0.92, 2.0])
    assert floor == pytest.approx(np.full(3, floor[0]))
    assert floor[0] > 0


def test_a_function_of_single_numbers_goes_by_rows_and_rules_out_where_it_fails():
    def root(x, t):
        return x * math.sqrt(t - 1.8) if x > 0 else 0.0

    simulator = {"function": root, "emulate": False, "runs": 20}
    study, model = direct({"x": X, "y": 0.05 * X}, simulator=simulator, draws=64)
    posterior = fit_model(study)
    assert model.priors.in_user_units(posterior.draws.coordinates)["parameters"].min() >= 1.8


def test_a_function_that_mixes_its_rows_goes_by_rows():
    simulator = {"function": lambda x, t: np.max([t * x]), "emulate": False, "runs": 12}
    _, model = direct({"x": X, "y": Y}, simulator=simulator)
    z = scattered(model)
    assert log_likelihood(model, z) == pytest.approx(log_likelihood(direct({"x": X, "y": Y})[1], z))


def test_dopt_without_an_emulator_is_the_closed_form():
    study, _ = direct({"x": X, "y": Y}, draws=16, candidates=pd.DataFrame({"x": [0.0, 0.6, 1.0]}))
    scores = kohdesign.suggest(study, 2, criterion="dopt", cache=False).scores
    first = scores.query("round == 1").sort_values("score")["x"].iloc[-1]
    for number, x, score in scores[["round", "x", "score"]].to_numpy():
        points = np.r_[X, [first][: int(number) - 1], x]
        covariance = gram(points, points) + 0.01 * np.eye(len(points))
        assert score == pytest.approx(
            np.log(points @ np.linalg.solve(covariance, points)), abs=1e-4
        )


def test_nuts_is_refused_without_an_emulator():
    study, _ = direct({"x": X, "y": Y})
    with pytest.raises(kohdesign.InputError, match="NUTS needs gradients"):
        fit_posterior(study, fit_emulator(study), Sampler(method="nuts"))


def test_a_function_of_arrays_alone_that_mixes_its_rows_is_refused():
    simulator = {"function": lambda x, t: x * t / t.max(), "emulate": False, "runs": 12}
    with pytest.raises(kohdesign.InputError, match="depends on the other rows"):
        direct({"x": X, "y": Y}, simulator=simulator)
