from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from kohdesign.advice.checks.batch_offsets import offsets
from tests.support import small
from tests.support.dense import Dense
from tests.support.linear import FIXED, X, Y, direct, fit_at, gram, log_likelihood, scattered


def test_trend_and_batches_are_the_dense_gaussian():
    days = np.array(["b", "b", "a", "a", "b"])
    study, model = direct({"x": X, "y": Y, "day": days}, FIXED | {"trend": True}, batch="day")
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
    found = {each.batch: each.mean for each in offsets(fit_at(study, z[-1:]).posterior)}
    assert found == pytest.approx({day: pull[days == day].sum() for day in "ab"}, abs=1e-5)


def test_each_output_has_its_own_offset():
    plain = small.study(2)
    days = np.array(["a", "b", "a", "b", "b"], object)
    fit = small.scattered(replace(plain, field=replace(plain.field, batches=days)))
    model, z = fit.posterior.model, fit.posterior.draws.coordinates
    for draw, ours in enumerate(log_likelihood(model, z)):
        dense = Dense(fit, draw)
        mean, covariance = dense.given_runs(plain.targets[:0])
        covariance += np.kron(np.diag(dense.values["batch_sd"] ** 2), days[:, None] == days)
        sd = np.sqrt(covariance.diagonal())
        standard = stats.multivariate_normal(cov=covariance / np.outer(sd, sd))
        exact = standard.logpdf((plain.field.outputs.T.ravel() - mean) / sd) - np.log(sd).sum()
        assert ours == pytest.approx(exact, abs=2e-3)
