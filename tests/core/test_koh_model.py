import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.model import linalg
from kohdesign.model.amplitude import FORMS
from kohdesign.model.marginals import Marginals
from kohdesign.study.schema.catalogue import KERNELS
from tests.support import small
from tests.support.dense import Dense, correlation

QUADRATIC = {"scale": "varying", "form": "quadratic"}
CASES = {
    "one output": (1, False, {"discrepancy": {"kernel": "rbf"}}),
    "two outputs": (2, False, {"discrepancy": {"kernel": "rbf_periodic"}}),
    "three outputs": (3, False, {"emulator": {"kernel": "matern52"}}),
    "replicates": (1, True, {"discrepancy": {"kernel": "matern32"}}),
    "a gap and a nugget each": (2, True, {"emulator": {"nugget_sd": {"u": 0.2, "v": 0.001}}}),
    "a fixed mean": (2, False, {"emulator": {"mean": {"u": 35, "v": 0}}}),
    "varying size": (2, True, {"discrepancy": QUADRATIC}),
}


@pytest.fixture(params=CASES.values(), ids=CASES)
def case(request):
    outputs, awkward, model = request.param
    return small.scattered(small.study(outputs, awkward=awkward, model=model), count=6)


def test_likelihood_is_the_dense_joint_gaussian(case):
    ours = case.model.log_likelihood_terms(case.draws.coordinates, case.observations).sum(1).numpy()
    dense = np.array([Dense(case, draw).log_likelihood() for draw in range(len(case))])
    field = case.model.study.field
    if np.isnan(field.sd).all():
        jacobian = len(field.inputs) * np.log(case.model.scaling.outputs.units).sum()
        assert ours - jacobian == pytest.approx(dense, abs=2e-3)
    else:  # the scatter of replicates with known noise is a constant, and left out
        assert ours - ours[0] == pytest.approx(dense - dense[0], abs=2e-3)


def test_predictions_are_the_dense_joint_gaussian(case):
    study, outputs = case.model.study, case.model.scaling.outputs
    inputs = np.vstack([study.targets, study.field.inputs[:1], study.targets[:1]])
    conditional = case.conditional(slice(None))
    prediction = conditional.at(case.points(inputs))
    marginals = case.predict(case.points(inputs))
    units = np.repeat(outputs.units, len(inputs))
    for draw in range(len(case)):
        mean, covariance = Dense(case, draw).predict(inputs)
        mean = outputs.scaled(mean.reshape(len(outputs), -1).T)
        covariance = covariance / np.outer(units, units)
        assert marginals.means[draw].numpy() == pytest.approx(mean, abs=1e-4)
        assert marginals.variances[draw].T.flatten() == pytest.approx(np.diag(covariance), rel=1e-3)
        assert conditional.joint(prediction)[draw].numpy() == pytest.approx(covariance, abs=1e-5)
    assert torch.allclose(case.mean(case.points(inputs)), marginals.mean, atol=1e-9)


def test_emulator_likelihood_and_leave_one_out_are_dense(case):
    study, emulator, dense = case.model.study, case.model.emulator, Dense(case, 0)
    values, runs, _, _ = dense._places(study.targets)
    mean, covariance = dense.joint(study.targets)
    units = np.repeat(case.model.scaling.outputs.units, len(study.runs.inputs))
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


@pytest.mark.parametrize("form", FORMS)
def test_a_varying_size_is_constant_on_half_of_its_prior(form):
    varying = small.study(2, model={"discrepancy": {"scale": "varying", "form": form}})
    posterior = small.scattered(varying, count=400, spread=1.0)
    process = posterior.model.process(posterior.draws.coordinates)
    sites = process.at(posterior.points(varying.candidates))
    covariance = process.discrepancy(sites, sites)
    constant = torch.isclose(covariance, process.stationary(sites, sites)).all(2).all(1)
    assert 0.4 < constant.double().mean() < 0.6
    eigenvalues = torch.linalg.eigvalsh(covariance)
    assert (eigenvalues[:, 0] > -1e-10 * eigenvalues[:, -1]).all()


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_in_two_dimensions(name):
    points = torch.as_tensor(np.random.default_rng(0).random((80, 2))).repeat(2, 1)
    numbers = {"lengthscale": [0.9, 2.0], "period": [0.2, 0.35], "periodic_lengthscale": [0.8, 1.3]}
    values = {
        k: torch.tensor([v], dtype=torch.float64, requires_grad=True) for k, v in numbers.items()
    }
    kernel = KERNELS[name].load()
    embedded = kernel.embed(points, values)
    gram = kernel(embedded, embedded)[0]
    plain = correlation(name, *[points.numpy()] * 2, {k: np.array(v) for k, v in numbers.items()})
    assert gram.detach().numpy() == pytest.approx(plain, abs=1e-10)
    assert torch.linalg.eigvalsh(gram)[0] > -1e-10

    # Every point occurs twice, so zero distances lie off the diagonal too.
    (gradient,) = torch.autograd.grad(gram.sum(), values["lengthscale"])
    totals = [
        correlation(
            name,
            *[points.numpy()] * 2,
            {k: np.array(v) for k, v in (numbers | {"lengthscale": [0.9 + step, 2.0]}).items()},
        ).sum()
        for step in (1e-6, -1e-6)
    ]
    assert float(gradient[0, 0]) == pytest.approx((totals[0] - totals[1]) / 2e-6, rel=1e-5)


@pytest.mark.parametrize(
    ("prior", "distribution"),
    [
        ({"uniform": [1, 5]}, stats.uniform(1, 4)),
        ({"loguniform": [1, 5]}, stats.loguniform(1, 5)),
        ({"normal": [3, 0.3]}, stats.norm(3, 0.3)),
        ({"lognormal": [1, 0.4]}, stats.lognorm(0.4, scale=np.e)),
    ],
)
def test_priors_are_in_the_users_units(prior, distribution):
    parameters = {"t": {"normal": None} | prior}
    priors = small.scattered(
        small.study(parameters=parameters, model={"noise_sd": prior})
    ).model.priors
    z = torch.linspace(-2, 2, 5, dtype=torch.float64)
    values = priors.in_user_units(z[:, None].expand(-1, priors.size))
    expected = distribution.ppf(stats.norm.cdf(z))
    assert values["parameters"][:, 1] == pytest.approx(expected)
    assert values["noise_sd"][:, 0] == pytest.approx(expected)


def test_a_normal_prior_on_a_size_is_cut_off_at_zero():
    priors = small.scattered(small.study(model={"noise_sd": {"normal": [1, 2]}})).model.priors
    z = torch.linspace(-3, 3, 5, dtype=torch.float64)
    values = priors.in_user_units(z[:, None].expand(-1, priors.size))["noise_sd"][:, 0]
    assert values == pytest.approx(stats.truncnorm(-0.5, np.inf, 1, 2).ppf(stats.norm.cdf(z)))


def test_quantiles_invert_the_mixtures_distribution():
    rng = np.random.default_rng(0)
    means, sd = rng.standard_t(2, (50, 7, 2)), np.exp(rng.normal(-1, 1, (50, 7, 2)))
    lower, upper = Marginals(torch.tensor(means), torch.tensor(sd**2)).interval()
    assert stats.norm.cdf(lower, means, sd).mean(0) == pytest.approx(0.025, abs=1e-4)
    assert stats.norm.cdf(upper, means, sd).mean(0) == pytest.approx(0.975, abs=1e-4)


def test_a_failed_factorisation_is_a_rejected_step():
    covariance = torch.tensor([[[1, 0.5], [0.5, 1]], [[1, 2], [2, 1]]], dtype=torch.float64)
    total = linalg.gaussian_terms(covariance, torch.ones(2, 2, 1, dtype=torch.float64)).sum(1)
    assert total[0] == pytest.approx(stats.multivariate_normal(cov=covariance[0]).logpdf([1, 1]))
    assert total[1] == -np.inf


def test_many_runs_taken_by_panels_give_the_dense_prediction(monkeypatch):
    monkeypatch.setattr("kohdesign.model.emulator._PANEL", 5)
    posterior = small.scattered(small.study(outputs=2), count=1)
    targets = posterior.model.study.targets
    mean, covariance = Dense(posterior, 0).predict(targets)
    outputs, points = posterior.model.scaling.outputs, posterior.points(targets)
    expected = (mean.reshape(2, -1).T - outputs.user(np.zeros(2))) / outputs.units
    np.testing.assert_allclose(posterior.mean(points), expected, atol=1e-6)
    sd = outputs.units * posterior.predict(points).sd.numpy()
    np.testing.assert_allclose(sd.T.ravel(), np.sqrt(covariance.diagonal()), 1e-5)
