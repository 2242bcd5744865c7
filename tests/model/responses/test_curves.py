"""The reduced model of curves against the plain dense Gaussian."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kohdesign
from tests.support.dense_curves import (
    at_one_draw,
    dense,
    field_table,
    predicted_densely,
    runs_table,
    study,
)


def test_short_curves_have_the_dense_likelihood():
    field = field_table([7, 4, 9])
    fit = at_one_draw(study(field))
    posterior = fit.posterior
    model = posterior.model
    ours = model.log_likelihood_terms(posterior.draws.coordinates, posterior.observations).sum()
    joint = dense(fit, field[["x", "s"]].to_numpy(), field.experiment.to_numpy())
    exact = stats.multivariate_normal(*joint).logpdf(field.y)
    assert float(ours) + model.measured.log_jacobian.sum() == pytest.approx(exact, abs=2e-3)


def test_a_frozen_emulator_of_curves_is_exact_at_the_centre(monkeypatch):
    monkeypatch.setattr("kohdesign.model.koh.MOST_RUNS_UNFROZEN", 0)
    posterior = at_one_draw(study(field_table([7, 4, 9]))).posterior
    model, observations = posterior.model, posterior.observations
    z = posterior.draws.coordinates.clone()
    z[:, 0] = 0.0  # θ comes first
    frozen = model.frozen(observations)
    assert frozen is not model
    np.testing.assert_allclose(*(k.log_likelihood_terms(z, observations) for k in (frozen, model)))


@pytest.mark.parametrize(("lengths", "share"), [([7, 4, 9], 1e-3), ([240, 150, 200], 0.15)])
def test_predictions_are_the_dense_ones_to_a_share_of_their_sd(lengths, share):
    field = field_table(lengths)
    fit = at_one_draw(study(field))
    posterior = fit.posterior
    assert len(posterior.observations) <= 72
    points = np.array([[x, s] for x in (0.2, 0.5, 0.8) for s in (0, 0.55, 1.7)])
    mean, covariance = predicted_densely(fit, field, points, 10 + np.arange(len(points)))
    ours, axis = posterior.predict(posterior.points(points)), posterior.model.scaling.outputs[0]
    sd = np.sqrt(covariance.diagonal())
    errors = np.abs(axis.user(ours.mean[:, 0].numpy()) - mean) / sd
    # A value at an end has points on one side only, and is three times as noisy as the others.
    assert (errors < np.where(points[:, 1] == 0, 3 * share, share)).all()
    assert axis.unit * ours.sd[:, 0].numpy() == pytest.approx(sd, rel=share / 3)


@pytest.mark.parametrize("few_settings", [0, 24])
def test_whole_experiments_have_the_dense_covariance(few_settings, monkeypatch):
    monkeypatch.setattr("kohdesign.model.responses.curve_emulator._FEW_SETTINGS", few_settings)
    field = field_table([4, 4, 4])
    fit = at_one_draw(study(field))
    posterior = fit.posterior
    settings, unit = np.array([[0.0], [0.6]]), posterior.model.scaling.outputs[0].unit
    points = np.array([[x, 2 * s] for (s,) in posterior.positions.tolist() for x in settings[:, 0]])
    _, covariance = predicted_densely(fit, field, points, np.tile([10, 11], 4))
    experiments = posterior.experiments(slice(None))
    prediction = experiments.at(posterior.points(settings))
    assert unit**2 * experiments.joint(prediction)[0].numpy() == pytest.approx(covariance, abs=1e-5)
    second = unit**2 * experiments.pointwise(prediction)[0, 1].numpy()
    assert second == pytest.approx(covariance[1::2, 1::2], abs=1e-5)


def test_curves_of_one_point_are_the_scalar_model():
    runs, field = runs_table().query("s == 1"), field_table([3, 3, 3]).query("s == 1")
    curve = {"along": "s", "range": [1, 1]}
    as_curves = kohdesign.calibrate(study(field, runs, curve=curve, draws=64), cache=False)
    plain = study(field[["x", "y"]], runs.drop(columns="s"), curve=None, draws=64)
    expected = kohdesign.calibrate(plain, cache=False).predictions
    pd.testing.assert_frame_equal(as_curves.predictions.drop(columns="s"), expected)
