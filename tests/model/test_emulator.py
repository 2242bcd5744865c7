import numpy as np

from tests.support import small
from tests.support.dense import Dense


def test_many_runs_taken_by_panels_give_the_dense_prediction(monkeypatch):
    monkeypatch.setattr("kohdesign.model.emulator._PANEL", 5)
    fit = small.scattered(small.study(outputs=2), count=1)
    posterior = fit.posterior
    targets = fit.screened.targets
    mean, covariance = Dense(fit, 0).predict(targets)
    outputs, points = posterior.model.scaling.outputs, posterior.points(targets)
    expected = (mean.reshape(2, -1).T - outputs.user(np.zeros(2))) / outputs.units
    np.testing.assert_allclose(posterior.mean(points), expected, atol=1e-6)
    sd = outputs.units * posterior.predict(points).sd.numpy()
    np.testing.assert_allclose(sd.T.ravel(), np.sqrt(covariance.diagonal()), 1e-5)
