import numpy as np
import pytest
import torch
from scipy import integrate, stats

from kohdesign.design.goals.updating import in_user_units
from kohdesign.model.axes import OutputAxis
from kohdesign.model.marginals import Marginals
from kohdesign.model.summaries import summarise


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


def test_a_few_wild_draws_do_not_rule_the_mean():
    means = torch.linspace(-1, 1, 200, dtype=torch.float64)[:, None, None]
    means[[50, 150]] = 1e6
    found = summarise(Marginals(means, torch.ones_like(means)), [OutputAxis("y")])
    assert abs(found.mean.item()) < 0.2 and found.sd.item() < 2


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_a_bound_that_is_far_away_changes_nothing_in_any_unit(unit):
    axis = OutputAxis("y", 20 * unit, unit, low=0.0)
    found = summarise(one_gaussian(3.0, 0.5), [axis])
    assert (found.mean.item(), found.sd.item()) == pytest.approx((23 * unit, 0.5 * unit))
    mean = torch.full((1, 1), 3.0, dtype=torch.float64)
    assert in_user_units(mean, mean / 12, [axis]).item() == pytest.approx(23 * unit)
