"""The whole model against the dense joint Gaussian."""

import numpy as np
import pytest
import torch
from scipy import stats

from tests.support import small
from tests.support.dense import Dense

QUADRATIC = {"scale": "varying", "form": "quadratic"}
CASES = {
    "one output": (1, False, {"discrepancy": {"kernel": "rbf"}}),
    "two outputs": (2, False, {"discrepancy": {"kernel": "rbf_periodic"}}),
    "three outputs": (3, False, {"emulator": {"kernel": "matern52"}}),
    "replicates": (1, True, {"discrepancy": {"kernel": "matern32"}}),
    "a gap and a nugget each": (2, True, {"emulator": {"nugget_sd": {"u": 0.2, "v": 0.001}}}),
    "a fixed mean": (2, False, {"emulator": {"mean": {"u": 35, "v": 0}}}),
    "varying amplitude": (2, True, {"discrepancy": QUADRATIC}),
    "outputs as inputs": (2, True, {"discrepancy": QUADRATIC}),
    "proportional": (2, False, {"discrepancy": QUADRATIC}),
}
CHOSEN = {
    "outputs as inputs": {"outputs_as_inputs": True},
    "proportional": {"proportional": ("u",)},
}


@pytest.fixture(params=CASES)
def case(request):
    outputs, awkward, model = CASES[request.param]
    study = small.study(outputs, awkward=awkward, model=model)
    return small.scattered(study, count=6, **CHOSEN.get(request.param, {}))


def test_likelihood_is_the_dense_joint_gaussian(case):
    posterior = case.posterior
    ours = (
        posterior.model.log_likelihood_terms(posterior.draws.coordinates, posterior.observations)
        .sum(1)
        .numpy()
    )
    dense = np.array([Dense(case, draw).log_likelihood() for draw in range(len(posterior))])
    field = case.screened.field
    if np.isnan(field.sd).all():
        jacobian = len(field.inputs) * np.log(posterior.model.scaling.outputs.units).sum()
        assert ours - jacobian == pytest.approx(dense, abs=2e-3)
    else:  # the scatter of replicates with known noise is a constant, and left out
        assert ours - ours[0] == pytest.approx(dense - dense[0], abs=2e-3)


def test_predictions_are_the_dense_joint_gaussian(case):
    posterior = case.posterior
    study, outputs = case.screened, posterior.model.scaling.outputs
    inputs = np.vstack([study.targets, study.field.inputs[:1], study.targets[:1]])
    conditional = posterior.conditional(slice(None))
    prediction = conditional.at(posterior.points(inputs))
    marginals = posterior.predict(posterior.points(inputs))
    units = np.repeat(outputs.units, len(inputs))
    for draw in range(len(posterior)):
        mean, covariance = Dense(case, draw).predict(inputs)
        mean = outputs.scaled(mean.reshape(len(outputs), -1).T)
        covariance = covariance / np.outer(units, units)
        assert marginals.means[draw].numpy() == pytest.approx(mean, abs=1e-4)
        assert marginals.variances[draw].T.flatten() == pytest.approx(np.diag(covariance), rel=1e-3)
        assert conditional.joint(prediction)[draw].numpy() == pytest.approx(covariance, abs=1e-5)
    assert torch.allclose(posterior.mean(posterior.points(inputs)), marginals.mean, atol=1e-9)


def test_emulator_likelihood_and_leave_one_out_are_dense(case):
    posterior = case.posterior
    study, emulator, dense = case.screened, case.emulator.surrogate, Dense(case, 0)
    values, runs, _, _ = dense._places(study.targets)
    mean, covariance = dense.joint(study.targets)
    units = np.repeat(posterior.model.scaling.outputs.units, len(study.runs.inputs))
    residual = (values - mean)[runs] / units
    covariance = covariance[np.ix_(runs, runs)] / np.outer(units, units)
    ours = emulator.model.log_likelihood(emulator.coordinates[None])
    assert float(ours) == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(residual))

    first = np.argmin(study.runs.inputs[:, 0])  # the library sorts its runs
    out = np.arange(len(runs)) % len(study.runs.inputs) == first
    gain = np.linalg.solve(covariance[np.ix_(~out, ~out)], covariance[np.ix_(~out, out)]).T
    variance = np.diag(covariance[np.ix_(out, out)] - gain @ covariance[np.ix_(~out, out)])
    _, predicted, sd = emulator.leave_one_out()
    error = (emulator.model.outputs - predicted)[0]
    assert error.numpy() == pytest.approx(residual[out] - gain @ residual[~out], abs=1e-4)
    assert sd[0].numpy() == pytest.approx(np.sqrt(variance), rel=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_a_frozen_emulator_keeps_its_mean_and_is_exact_at_the_centre(name, monkeypatch):
    monkeypatch.setattr("kohdesign.model.koh.MOST_RUNS_UNFROZEN", 0)
    outputs, awkward, settings = CASES[name]
    posterior = small.scattered(small.study(outputs, awkward=awkward, model=settings)).posterior
    model, observations, z = posterior.model, posterior.observations, posterior.draws.coordinates
    z[0, :2] = 0.0  # θ comes first
    both = model, model.frozen(observations)
    torch.testing.assert_close(*(each.process(z).at(observations.settings).mean for each in both))
    exact, rough = (each.log_likelihood_terms(z, observations) for each in both)
    torch.testing.assert_close(rough[0], exact[0])
    assert not torch.allclose(rough[1], exact[1])
