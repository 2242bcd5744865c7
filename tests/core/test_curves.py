"""The reduced model of curves against the plain dense Gaussian."""

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import stats

import kohdesign
from kohdesign.inference.emulator_fit import EmulatorFit
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.koh import Model
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.model.responses.basis import Basis
from kohdesign.model.responses.reduction import reduce_curve, spikes
from kohdesign.model.scaling import Scaling
from tests.support.dense import conditioned, correlation

NODES = np.linspace(0, 2, 21)


def simulator(x, t, s):
    """Of rank three along s."""
    return 5 + np.sin(3 * x) * s + t * x * s**2 + t**2 * np.cos(s)


def runs_table(count=14, stop=None):
    rng = np.random.default_rng(1)
    frames = [
        pd.DataFrame({"x": x, "t": t, "s": NODES[: stop if number < 2 else None]})
        for number, (x, t) in enumerate(rng.random((count, 2)))
    ]
    table = pd.concat(frames, ignore_index=True)
    return table.assign(y=simulator(**table))


def field_table(lengths, noise=0.03):
    rng = np.random.default_rng(2)
    frames = [
        pd.DataFrame({"x": x, "s": np.linspace(0, end, count), "experiment": number})
        for number, (x, end, count) in enumerate(
            zip([0.2, 0.2, 0.8], [2, 1.3, 2], lengths, strict=True)
        )
    ]
    table = pd.concat(frames, ignore_index=True)
    exact = simulator(table.x, 0.6, table.s) + 0.2 * np.sin(2 * table.s + table.x)
    return table.assign(y=exact + 0.05 * table.experiment + noise * rng.standard_normal(len(table)))


def study(field, runs=None, **settings):
    return kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"uniform": [0, 1]}},
            "curve": {"along": "s", "range": [0, 2], "points": 5},
            "outputs": ["y"],
            "simulations": runs_table() if runs is None else runs,
            "field": field,
            "candidates": {"grid": 4},
            "targets": {"grid": 3},
            "model": {"discrepancy": {"scale": "constant"}},
        }
        | settings
    )


def at_one_draw(built):
    runs = EmulatorModel(built)
    origin = torch.zeros(1, runs.priors.size, dtype=torch.float64)
    model = Model(built, EmulatorFit(built, runs, Draws(origin, origin[:, 0], "smc")).emulator)
    z = torch.full((1, model.priors.size), 0.2, dtype=torch.float64)
    observations = Observations.of(built.field, model.scaling, model.device)
    return Posterior(model, observations, Draws(z, z[:, 0], "smc"))


def dense(posterior, points, curve):
    """Mean and covariance of measurements at (x, s), in the user's units; `curve` numbers them."""
    model = posterior.model
    v = {k: each[0] for k, each in model.priors.in_user_units(posterior.draws.coordinates).items()}
    emulator, axis = model.emulator.coefficients, model.scaling.outputs[0]
    basis, runs = emulator.model.basis, model.study.runs
    both = np.vstack(
        [
            np.hstack([runs.inputs, runs.parameters]),
            np.c_[points[:, 0], 0 * points[:, 0] + v["parameters"]],
        ]
    )
    known, new = np.arange(len(runs.inputs)), np.arange(len(runs.inputs), len(both))

    def on_axis(values):
        return np.interp(points[:, 1], 2 * basis.nodes, values)

    mean, covariance = on_axis(basis.mean[0]), np.diag(on_axis(basis.left_over[0]))
    for k, term in enumerate(emulator.terms):
        own = {"lengthscale": term.geometry.values["lengthscale"][0].numpy()}
        same = (both[:, None] == both).all(-1) * float(emulator.values["nugget_ratio"][0, k]) ** 2
        prior = float(emulator.variance[k]) * (correlation("rbf", both, both, own) + same)
        level = np.full(len(both), float(emulator.mean[k]))
        m, c = conditioned(level, prior, known, basis.coefficients[:, k], new)
        component = on_axis(basis.components[0, :, k])
        mean, covariance = mean + m * component, covariance + c * np.outer(component, component)
    covariance = axis.unit**2 * covariance + v["noise_sd"] ** 2 * np.eye(len(points))
    covariance += v["amplitude"] ** 2 * correlation("matern52", points, points, v)
    level = correlation("matern52", *[points[:, :1]] * 2, {"lengthscale": v["level_lengthscale"]})
    covariance += v["level_amplitude"] ** 2 * level
    along = correlation(
        "matern32", *[points[:, 1:]] * 2, {"lengthscale": v["deviation_lengthscale"]}
    )
    return axis.user(mean), covariance + v["deviation_sd"] ** 2 * along * (curve[:, None] == curve)


def predicted_densely(posterior, field, points, curve):
    joint = dense(posterior, np.vstack([field[["x", "s"]], points]), np.r_[field.experiment, curve])
    count = len(field)
    return conditioned(*joint, np.arange(count), field.y.to_numpy(), count + np.arange(len(points)))


def test_short_curves_have_the_dense_likelihood():
    field = field_table([7, 4, 9])
    posterior = at_one_draw(study(field))
    model = posterior.model
    ours = model.log_likelihood_terms(posterior.draws.coordinates, posterior.observations).sum()
    joint = dense(posterior, field[["x", "s"]].to_numpy(), field.experiment.to_numpy())
    exact = stats.multivariate_normal(*joint).logpdf(field.y)
    assert float(ours) + model.readings.log_slopes.sum() == pytest.approx(exact, abs=2e-3)


@pytest.mark.parametrize(("lengths", "share"), [([7, 4, 9], 1e-3), ([240, 150, 200], 0.15)])
def test_predictions_are_the_dense_ones_to_a_share_of_their_sd(lengths, share):
    field = field_table(lengths)
    posterior = at_one_draw(study(field))
    assert len(posterior.observations) <= 72
    points = np.array([[x, s] for x in (0.2, 0.5, 0.8) for s in (0, 0.55, 1.7)])
    mean, covariance = predicted_densely(posterior, field, points, 10 + np.arange(len(points)))
    ours, axis = posterior.predict(posterior.points(points)), posterior.model.scaling.outputs[0]
    sd = np.sqrt(covariance.diagonal())
    errors = np.abs(axis.user(ours.mean[:, 0].numpy()) - mean) / sd
    # A reading at an end has points on one side only, and is three times as noisy as the others.
    assert (errors < np.where(points[:, 1] == 0, 3 * share, share)).all()
    assert axis.unit * ours.sd[:, 0].numpy() == pytest.approx(sd, rel=share / 3)


def test_whole_experiments_have_the_dense_covariance():
    field = field_table([4, 4, 4])
    posterior = at_one_draw(study(field))
    settings, unit = np.array([[0.0], [0.6]]), posterior.model.scaling.outputs[0].unit
    points = np.array([[x, 2 * s] for s in posterior.positions.tolist() for x in settings[:, 0]])
    _, covariance = predicted_densely(posterior, field, points, np.tile([10, 11], 4))
    experiments = posterior.experiments(slice(None))
    prediction = experiments.at(posterior.points(settings))
    assert unit**2 * experiments.joint(prediction)[0].numpy() == pytest.approx(covariance, abs=1e-5)
    second = unit**2 * experiments.pointwise(prediction)[0, 1].numpy()
    assert second == pytest.approx(covariance[1::2, 1::2], abs=1e-5)


def test_the_basis_gives_back_the_runs_and_doubts_those_that_stop_early():
    built = study(field_table([4, 4, 4]), runs_table(stop=4))
    scaling = Scaling.of(built)
    basis = Basis.of(built.runs, scaling)
    curves = scaling.outputs[0].user(basis.mean[0] + basis.coefficients @ basis.components[0].T)
    exact = simulator(built.runs.inputs, built.runs.parameters, NODES)
    assert curves[2:] == pytest.approx(exact[2:], abs=0.02)
    assert curves[:2, :4] == pytest.approx(exact[:2, :4], abs=0.02)
    assert (basis.uncertainty[:2].max(1) > 0).all()
    assert not basis.uncertainty[2:].any()


def test_curves_of_one_point_are_the_scalar_model():
    runs, field = runs_table().query("s == 1"), field_table([3, 3, 3]).query("s == 1")
    curve = {"along": "s", "range": [1, 1]}
    as_curves = kohdesign.calibrate(study(field, runs, curve=curve, draws=64), cache=False)
    plain = study(field[["x", "y"]], runs.drop(columns="s"), curve=None, draws=64)
    expected = kohdesign.calibrate(plain, cache=False).predictions
    pd.testing.assert_frame_equal(as_curves.predictions.drop(columns="s"), expected)


def test_the_reduction_keeps_a_sharp_step_and_the_noise():
    rng = np.random.default_rng(0)
    positions = np.sort(rng.random(3000))
    exact = np.tanh((positions - 0.497) / 0.004)
    found = reduce_curve(positions, exact + 0.02 * rng.standard_normal(3000), 24)
    errors = (found.value - exact[found.point.astype(int)]) / (0.02 / np.sqrt(found.count))
    assert np.sqrt(np.mean(errors**2)) < 1  # no reading claims more precision than it has
    assert np.median(found.count) == 5
    assert np.sqrt(np.median(found.variance)) == pytest.approx(0.02, rel=0.1)


def test_a_code_in_a_curve_is_a_spike_and_a_peak_or_a_step_is_not():
    s = np.linspace(0, 1, 40)
    noise = 0.01 * np.random.default_rng(0).standard_normal(40)
    for sound in (
        np.exp(-(((s - 0.5) / 0.03) ** 2)),
        1.0 * (s > 0.5),
        0 * s,
        np.sqrt(s),
        1.0 * (s > 0),
    ):
        assert not spikes(sound + noise).any()
        coded = np.where(np.isin(np.arange(40), [1, 30]), -999, sound + noise)
        assert np.flatnonzero(spikes(coded)).tolist() == [1, 30]
