"""Mutual information and IMSPE, against dense computations and the paper's theory."""

import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from kohdesign.design.imspe import Imspe
from kohdesign.design.information.entropy import Outcomes, entropy
from kohdesign.design.mi import mutual_information
from kohdesign.design.mixture import Mixture
from tests.support import small
from tests.support.dense import Dense


def logdet(matrix):
    return np.linalg.slogdet(matrix)[1]


def scores(criterion, posterior, selected=(), **design):
    built = criterion(small.problem(posterior, **design))
    for index in selected:
        built.select(index)
    return built.scores(small.everything(posterior))


@pytest.mark.parametrize("outputs", [1, 2])
@pytest.mark.parametrize("memory_gb", [4, 2e-4], ids=["kept", "rebuilt"])
def test_schur_updates_equal_a_fresh_factorisation_after_20_rounds(outputs, memory_gb):
    study = small.study(outputs, candidates=24, memory_gb=memory_gb)
    posterior = small.scattered(study, count=8)
    problem = small.problem(posterior)
    mixture = Mixture.of(problem, regression=True)
    for index in range(20):
        mixture.select(index)
        parts = list(mixture)
    assert (len(parts) > 1) == (memory_gb < 1)
    part, units = parts[-1], posterior.model.scaling.outputs.units
    units = np.r_[np.repeat(units, len(study.targets)), units]
    for candidate in range(20, 24):
        _, covariance, targets, own = Dense(posterior, -1).design_covariance(range(20), candidate)
        covariance /= np.outer(units, units)
        precision = np.linalg.inv(covariance[targets, targets])
        gain = covariance[own, targets] @ precision
        expected = [
            (part.variance[-1, candidate], covariance[own, own]),
            (part.cross[-1, candidate::24], covariance[own, targets]),
            (part.target_trace[-1], np.trace(covariance[targets, targets])),
            (part.regression.precision[-1], precision),
            (part.regression.half_logdet[-1], logdet(precision) / 2),
            (part.regression.gain[-1, candidate::24], gain),
            (
                part.regression.residual[-1, candidate],
                covariance[own, own] - gain @ covariance[targets, own],
            ),
        ]
        for ours, dense in expected:
            assert ours.numpy() == pytest.approx(dense, abs=1e-4 * np.abs(dense).max())


@pytest.mark.parametrize("outputs", [1, 2])
def test_imspe_is_the_mean_target_variance_left(outputs):
    posterior = small.scattered(small.study(outputs))
    units = posterior.model.scaling.outputs.units if outputs > 1 else np.ones(1)
    ours = scores(Imspe, posterior, [0, 3]).value
    for candidate in (1, 2, 4, 5):
        left = []
        for draw in range(len(posterior)):
            _, c, targets, own = Dense(posterior, draw).design_covariance([0, 3], candidate)
            after = c[targets, targets] - c[targets, own] @ np.linalg.solve(
                c[own, own], c[own, targets]
            )
            left.append(np.diag(after) / np.repeat(units**2, 4))
        assert float(ours[candidate]) == pytest.approx(np.mean(left), rel=1e-4)


@pytest.mark.parametrize("outputs", [1, 2, 3])
@pytest.mark.parametrize("estimator", ["fast", "naive", "compressed"])
def test_mi_of_one_gaussian_has_a_closed_form(outputs, estimator):
    posterior = small.scattered(small.study(outputs), count=1)
    ours = scores(mutual_information, posterior, [0], estimator=estimator, standard_error=0.001)
    for candidate in range(1, 6):
        _, c, targets, own = Dense(posterior, 0).design_covariance([0], candidate)
        exact = (logdet(c[targets, targets]) + logdet(c[own, own]) - logdet(c)) / 2
        tolerance = 1e-3 if estimator == "fast" else 4 * float(ours.error[candidate])
        assert float(ours.value[candidate]) == pytest.approx(exact, abs=tolerance)
        assert tolerance < 0.08


def merged(gaussians):
    means = np.array([mean for mean, _ in gaussians])
    within = np.mean([covariance for _, covariance in gaussians], axis=0)
    return [(means.mean(0), within + np.cov(means.T, bias=True))]


def other_half(gaussians, draw):
    half = len(gaussians) // 2
    return gaussians[half:] if draw < half else gaussians[:half]


# The inner mixture that a draw's samples are held against.
INNER = {
    "all": lambda gaussians, draw: gaussians,
    "others": lambda gaussians, draw: gaussians[:draw] + gaussians[draw + 1 :],
    "other half": other_half,
    "other half, merged": lambda gaussians, draw: merged(other_half(gaussians, draw)),
}


def literal_mi(posterior, selected, candidate, samples, inner):
    """Nested Monte Carlo with SciPy's densities: the estimate and its standard error."""
    rng, gaussians = np.random.default_rng(0), []
    for draw in range(len(posterior)):
        mean, c, targets, own = Dense(posterior, draw).design_covariance(selected, candidate)
        sd = np.sqrt(np.diag(c)) if draw == 0 else sd  # noqa: F821
        gaussians.append((mean / sd, c / np.outer(sd, sd)))

    def log_density(y, mixture, part):
        each = [multivariate_normal(m[part], c[part, part]).logpdf(y[:, part]) for m, c in mixture]
        return logsumexp(each, axis=0) - np.log(len(mixture))

    terms = []
    for draw, gaussian in enumerate(gaussians):
        y = rng.multivariate_normal(*gaussian, samples // len(gaussians))
        mixture = INNER[inner](gaussians, draw)
        whole, first, second = (log_density(y, mixture, k) for k in (slice(None), targets, own))
        terms.extend(whole - first - second)
    return np.mean(terms), np.std(terms) / np.sqrt(len(terms))


@pytest.mark.parametrize("outputs", [1, 2, 3])
@pytest.mark.parametrize(("estimator", "inner"), [("fast", "all"), ("naive", "others")])
def test_mi_of_a_mixture_equals_the_literal_estimator(outputs, estimator, inner, monkeypatch):
    monkeypatch.setattr("kohdesign.design.mixture._LONGEST_CHUNK", 5)
    posterior = small.scattered(small.study(outputs, targets=2, memory_gb=0.2), count=12)
    samples = 4000 if estimator == "fast" else 24_000  # what is held out scatters more
    ours = scores(mutual_information, posterior, [0], estimator=estimator, outer_samples=samples)
    for candidate in (1, 4):
        value, error = literal_mi(posterior, [0], candidate, 60_000, inner)
        error = np.hypot(error, float(ours.error[candidate]))
        assert float(ours.value[candidate]) == pytest.approx(value, abs=4 * error)
        assert error < 0.025


@pytest.mark.parametrize("outputs", [1, 2])
@pytest.mark.parametrize(
    ("components", "inner", "selected"), [(6, "other half", [0, 3]), (1, "other half, merged", [])]
)
def test_only_the_inner_layer_is_compressed_and_from_other_draws(
    outputs, components, inner, selected
):
    posterior = small.scattered(small.study(outputs, targets=2), count=4, spread=0.3)
    design = {"estimator": "compressed", "components": components, "outer_samples": 160_000}
    ours = scores(mutual_information, posterior, selected, **design)
    value, error = literal_mi(posterior, selected, 4, 160_000, inner)
    error = np.hypot(error, float(ours.error[4]))
    assert float(ours.value[4]) == pytest.approx(value, abs=4 * error)
    assert abs(literal_mi(posterior, selected, 4, 160_000, "all")[0] - value) > 6 * error


def test_naive_leaves_out_the_copies_beside_a_samples_own_draw():
    posterior = small.scattered(small.study(targets=12), count=20)
    copied = small.at(posterior, posterior.draws.coordinates.repeat_interleave(3, dim=0))
    ours = scores(mutual_information, copied, estimator="naive", outer_samples=30_000)
    value, error = literal_mi(posterior, [], 1, 60_000, "others")
    error = np.hypot(error, float(ours.error[1]))
    assert float(ours.value[1]) == pytest.approx(value, abs=4 * error)
    assert literal_mi(posterior, [], 1, 60_000, "all")[0] - value > 6 * error


def test_the_nested_estimators_error_falls_as_one_over_root_samples():
    posterior = small.scattered(small.study(targets=2), count=12)
    exact, _ = literal_mi(posterior, [], 1, 600_000, "others")
    errors = []
    for samples in (64, 512, 4096):
        runs = [
            scores(
                mutual_information, posterior, seed=seed, estimator="naive", outer_samples=samples
            )
            for seed in range(40)
        ]
        errors.append(np.sqrt(np.mean([(float(run.value[1]) - exact) ** 2 for run in runs])))
        assert errors[-1] / np.mean([float(run.error[1]) for run in runs]) == pytest.approx(
            1, abs=0.4
        )
    assert np.log(errors[0] / errors[2]) / np.log(64) == pytest.approx(0.5, abs=0.15)
    assert errors[0] > errors[1] > errors[2]


def test_fast_samples_until_it_meets_its_standard_error():
    posterior = small.scattered(small.study(targets=2), count=12)
    loose, tight = (
        scores(
            mutual_information, posterior, standard_error=error, outer_samples=100_000
        ).error.max()
        for error in (0.1, 0.004)
    )
    assert loose > 0.008
    assert tight < 0.004 * 1.12  # the quadrature may add half the tolerance, in squares


def test_theorem_1_bounds_mi_by_the_fall_in_imspe():
    """For a small update, MI / Δtrace lies between 1 / 2λ_max and 1 / 2λ_min of the targets."""
    study = small.study(candidates=30, model={"noise_sd": 12.0})
    posterior = small.scattered(study, count=1)
    information = scores(mutual_information, posterior, standard_error=1e-8).value.numpy()
    fall = len(study.targets) * scores(Imspe, posterior).gain.numpy()
    eigenvalues = np.linalg.eigvalsh(Dense(posterior, 0).predict(study.targets)[1])
    assert information.max() < 0.01
    assert (information / fall >= 0.999 / (2 * eigenvalues[-1])).all()
    assert (information / fall <= 1.01 / (2 * eigenvalues[0])).all()


@pytest.mark.parametrize("outputs", [1, 2, 3])
def test_entropy_of_separate_components_of_very_different_widths(outputs):
    weights, sd = np.array([0.5, 0.3, 0.2]), np.array([0.3, 1.0, 5.0])
    mean = torch.tensor([0.0, 12.0, -60.0]).double()[None, :, None].expand(1, 3, outputs)
    variance = torch.tensor(sd[None, :, None, None] ** 2 * np.eye(outputs))
    exact = weights @ (outputs * np.log(sd * np.sqrt(2 * np.pi * np.e)) - np.log(weights))
    value, _ = entropy(Outcomes(torch.tensor(weights), mean, variance), 0.005, 20_000, 0)
    assert float(value) == pytest.approx(exact, abs=0.01)


def test_entropy_of_components_whose_widths_span_orders_of_magnitude():
    """As at a measured setting, when the draws disagree about how small the noise is."""
    generator = torch.Generator().manual_seed(0)
    mean, log_sd = torch.randn(2, 300, 2, generator=generator, dtype=torch.float64)
    sd = (2 * log_sd).exp()
    mixture = torch.distributions.MixtureSameFamily(
        torch.distributions.Categorical(torch.ones(300).double()),
        torch.distributions.Independent(torch.distributions.Normal(mean * sd, sd), 1),
    )
    noise = torch.randn(100, 300, 2, generator=generator, dtype=torch.float64)
    expected = -mixture.log_prob((mean + noise) * sd).mean()
    weights = mixture.mixture_distribution.probs
    outcomes = Outcomes(weights, (mean * sd)[None], torch.diag_embed(sd.square())[None])
    value, error = entropy(outcomes, 0.01, 40_000, 0)
    assert float(value) == pytest.approx(float(expected), abs=0.04)
    assert float(error) <= 0.01


def test_fast_sifts_the_draws_without_moving_the_score(monkeypatch):
    """Like draws and 14 values, seen 2, 6 and 14 at a time, so that every sifting has a say."""
    monkeypatch.setattr("kohdesign.design.information.overlap.HEAD", 2)
    monkeypatch.setattr("kohdesign.design.information.factors.HEAD", 2)
    study = small.study(2, targets=7, memory_gb=0.004)
    posterior = small.scattered(study, count=12, spread=0.15)
    ours = scores(mutual_information, posterior, [0, 3], standard_error=0.004)
    for candidate in (1, 4):
        value, error = literal_mi(posterior, [0, 3], candidate, 120_000, "all")
        error = np.hypot(error, float(ours.error[candidate]))
        assert float(ours.value[candidate]) == pytest.approx(value, abs=4 * error)
        assert error < 0.008


def test_what_does_not_fit_in_memory_is_built_again_to_the_same_scores():
    found = []
    for memory_gb in (4, 1e-4):
        posterior = small.scattered(small.study(2, memory_gb=memory_gb), count=12)
        found.append(scores(mutual_information, posterior, [0, 3], outer_samples=16).value)
    assert found[1].numpy() == pytest.approx(found[0].numpy(), abs=1e-6)
