"""Whole searches for a best setting."""

import numpy as np
import pandas as pd

import kohdesign
from kohdesign.design.domain import Domain
from kohdesign.design.greedy import Greedy
from kohdesign.design.improvement import ExpectedImprovement
from kohdesign.evaluation.campaign import run_campaign
from kohdesign.inference.fit import fit_model
from kohdesign.inference.settings import Sampler
from tests.support import small


def hills(x, height, second=0.4):
    return height * (np.exp(-40 * (x - 0.2) ** 2) + second * np.exp(-40 * (x - 0.8) ** 2))


def fitted(field, **more):
    settings = {
        "inputs": {"x": [0, 1]},
        "parameters": {"height": {"uniform": [0.5, 1.5]}},
        "outputs": ["y"],
        "simulator": {"function": lambda x, height: hills(x, height), "emulate": False},
        "field": pd.DataFrame(field),
        "candidates": {"grid": 21},
        "goal": {"maximize": "y"},
        "draws": 64,
    }
    return fit_model(kohdesign.build_study(settings | more))


def test_a_simulator_with_the_wrong_optimum_does_not_trap_the_search():
    x, truth = np.array([0.0, 0.3, 0.5]), {"function": lambda x: hills(x, 1, 1.4), "noise_sd": 0.01}
    fit = fitted({"x": x, "y": hills(x, 1, 1.4)}, truth=truth)
    left = run_campaign(fit, "ei", "ade", 7, Sampler(), fit.study.spec.design)["losses"].values
    assert left[0, 0] > 0.39
    assert left[-1, 0] == 0


def test_with_repeats_the_uncertain_leader_is_measured_again():
    x = np.array([0.2, 0.5, 0.8])
    table, model = pd.DataFrame({"x": x}), {"noise_sd": 0.2}
    fit = fitted({"x": x, "y": hills(x, 1)}, candidates=table, model=model)
    step = Greedy(fit, "ei", fit.study.spec.design, Domain.of(fit.study, repeats=True)).step()
    assert step.selected == 0
    assert step.value[0] > 0.01


def test_the_race_among_many_candidates_finds_one_about_as_good_as_the_best():
    fit = small.scattered(small.study(candidates=700, goal={"minimize": "u"}), count=128)
    exact = ExpectedImprovement(small.problem(fit)).scores(small.everything(fit)).value
    step = Greedy(fit, "ei", fit.study.spec.design).step()
    assert np.nanmax(step.error) > 0  # most were only estimated
    assert exact[step.selected] > 0.98 * exact.max()
