"""Modes and ridges, in draws of known shape and in fitted studies."""

from pathlib import Path

import numpy as np
import pytest

from kohdesign.advice.checks.identifiability import about_identifiability
from kohdesign.advice.checks.modes import modes
from kohdesign.advice.checks.ridges import pairs, ridges
from kohdesign.advice.parameters import Parameter, parameters_of
from kohdesign.inference.fit import fit_model
from kohdesign.study.load import load_study
from kohdesign.study.schema.spec import Prior

CASES = Path(__file__).parents[2] / "cases"

SINGLE = {
    "uniform": lambda rng, n: rng.random(n),
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.lognormal(0, 1.5, n),
    "heavy tails": lambda rng, n: rng.standard_t(2, n),
    "piled at an edge": lambda rng, n: rng.beta(0.3, 3, n),
    "piled at both edges": lambda rng, n: rng.beta(0.6, 0.6, n),
    "peak on a plateau": lambda rng, n: rng.random(n) * rng.choice([0.02, 1], n),
}


def named(*columns, family="normal"):
    prior = Prior.model_validate({family: [1, 2]})
    return [Parameter(name, prior, draws) for name, draws in zip("abcdefgh", columns, strict=False)]


def resampled(rng, draws):
    return draws[rng.integers(len(draws), size=len(draws))]


@pytest.mark.parametrize("count", [64, 250, 4000])
def test_independent_draws_with_one_mode_each_raise_no_alarm(count):
    rng = np.random.default_rng(count)
    for _ in range(4):
        draws = resampled(rng, np.column_stack([each(rng, count) for each in SINGLE.values()]))
        assert about_identifiability(named(*draws.T)) == []


@pytest.mark.parametrize(
    ("count", "centres", "sds", "shares"),
    [
        (64, [-1.3, 1.3], [0.05, 0.05], [0.5, 0.5]),
        (1000, [0, 6], [1, 1], [0.5, 0.5]),
        (1000, [0, 8], [1, 0.001], [0.9, 0.1]),
        (500, [0, 5, 20], [0.2, 0.3, 1], [0.3, 0.3, 0.4]),
    ],
)
def test_the_parts_of_a_mixture_are_recovered(count, centres, sds, shares):
    rng = np.random.default_rng(1)
    part = rng.choice(len(shares), count, p=shares)
    found = modes(*named(rng.normal(np.take(centres, part), np.take(sds, part))))
    assert [each.share for each in found] == pytest.approx(np.bincount(part) / count, abs=0.01)
    for mode, centre, sd in zip(found, centres, sds, strict=True):
        expected = [centre - 1.96 * sd, centre, centre + 1.96 * sd]
        assert [mode.lower, mode.value, mode.upper] == pytest.approx(expected, abs=sd)


@pytest.mark.parametrize("correlation", [-0.95, 0.5, 0.9])
def test_the_strength_of_a_normal_pair_is_its_correlation(correlation):
    covariance = [[1, correlation], [correlation, 1]]
    draws = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 2000)
    (pair,) = pairs(named(*np.exp(draws.T), family="lognormal"))
    assert pair.strength == pytest.approx(abs(correlation), abs=0.06)
    assert pair.correlation == pytest.approx(np.corrcoef(draws.T)[0, 1])


def test_curved_ridges_and_larger_groups_are_found_among_free_parameters():
    rng = np.random.default_rng(2)
    a, b, c, d = rng.uniform(0.5, 2, (4, 250))
    noise, free = rng.normal(1, 0.02, 250), rng.normal(size=250)
    for columns, names, words in [
        ((a, b, (a - 1.25) ** 2 + noise), ("a", "c"), "curved ridge"),
        ((np.sin(4.2 * a) * noise, np.cos(4.2 * a) * noise, b), ("a", "b"), "curved ridge"),
        ((a, free, b, noise / a / b, c), ("a", "c", "d"), "a, c and d lie on a ridge"),
        ((a, b, c, d, a + b - c + noise), ("a", "b", "c", "e"), "ridge"),
    ]:
        assert [each.names for each in ridges(named(*columns))] == [names]
        assert words in about_identifiability(named(*columns))[-1]


def test_two_clouds_are_modes_and_no_ridge():
    rng = np.random.default_rng(3)
    both = named(*(rng.choice([-1, 1], 250) + rng.normal(0, 0.05, (2, 250))))
    assert ridges(both) == [] and [len(modes(each)) for each in both] == [2, 2]


def test_a_parameter_that_never_moved_has_no_shape():
    assert about_identifiability(named(np.ones(64), np.arange(64.0), np.zeros(64))) == []


def fitted(case):
    study = load_study(CASES / case / "study.yaml")
    return parameters_of(fit_model(study).posterior)


def test_the_cases_are_stated_as_what_they_are():
    assert about_identifiability(fitted("clean")) == []
    (tilt,) = fitted("two-modes")
    assert [each.value for each in modes(tilt)] == pytest.approx([-1.3, 1.3], abs=0.15)
    assert "tilt has two modes" in about_identifiability([tilt])[0]
    (sentence,) = about_identifiability(fitted("ridge"))
    assert "a and b lie on a ridge (correlation -0.9" in sentence
