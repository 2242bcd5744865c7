import numpy as np
import pytest
import scoringrules
import torch
from scipy import integrate, special, stats

from kohdesign.evaluation import scores
from kohdesign.model.axes import OutputAxes, OutputAxis
from kohdesign.model.marginals import Marginals
from tests.support import small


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
