from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import qmc

from kohdesign.design.domain import Domain
from kohdesign.design.search import evolved
from kohdesign.study.schema.spec_parser import parse_settings
from tests.support import small


def domain_of(inputs, **settings):
    keys = {"inputs": inputs, "outputs": ["y"], "simulations": "runs.csv"} | settings
    study, none = small.study(), np.empty((0, len(inputs)))
    spec = parse_settings(keys, "study")[0]
    study = replace(study, spec=spec, candidates=none, pending=none)
    return Domain.of(study, repeats=True)


@pytest.mark.parametrize("peak", [np.linspace(0.1, 0.9, 10), np.linspace(-1, 2, 10)])
def test_in_ten_inputs_it_beats_20000_sobol_points_inside_and_on_faces(peak):
    def score(settings):
        return -np.square(settings - peak).sum(axis=1)

    best = evolved(domain_of({f"x{k}": [0, 1] for k in range(10)}), score, 0)
    assert score(best)[0] == score(best).max()
    assert score(best)[0] > score(qmc.Sobol(10, rng=0).random(2**15)).max()
    assert np.abs(best[0] - peak.clip(0, 1)).max() < 0.15


def test_it_finds_the_optimum_on_a_curved_constraint():
    domain = domain_of({"a": [0, 2], "b": [0, 2]}, constraints=["a^2 + b^2 <= 1"])
    best = evolved(domain, lambda x: 3 * x[:, 0] + 4 * x[:, 1], 0)
    assert (np.square(best).sum(axis=1) <= 1 + 1e-9).all()
    assert best[0] @ [3, 4] == pytest.approx(5, abs=0.005)


def test_it_finds_the_best_mixture_of_steps_and_the_best_level():
    inputs = {name: {"linear": [0, 1], "step": 0.01} for name in "abcd"}
    inputs["oven"] = {"levels": ["old", "new", "hired"]}
    peak = [0.13, 0.0, 0.55, 0.32, 1]
    domain = domain_of(inputs, constraints=["a + b + c + d == 1"])
    best = evolved(domain, lambda x: -np.square(x - peak).sum(axis=1), 0)
    assert best[0] == pytest.approx(peak, abs=0.0101)
    assert (np.rint(100 * best[:, :4]).sum(axis=1) == 100).all()
    assert (best == best.round(2)).all()


def test_an_undefined_score_comes_last():
    best = evolved(domain_of({"a": [0, 1]}), lambda x: np.where(x < 0.7, x, np.nan)[:, 0], 0)
    assert 0.69 < best[0, 0] < 0.7
