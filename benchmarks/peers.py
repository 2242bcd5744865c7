"""A fit's time beside surmise's, and a round of `maximize` beside BoTorch's."""

import time
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.stats import qmc

from benchmarks import goal_trials
from benchmarks.common import Tables, seconds
from benchmarks.goal_problems import PROBLEMS, Problem
from kohdesign.design.domain import Domain
from kohdesign.design.greedy import Greedy
from kohdesign.inference.emulator_fit import BY_SMC
from kohdesign.inference.fit import fit_model, fit_study

NAMES, RUNS, MEASURED, DRAWS, ROUNDS = ("reactor", "enzyme", "damper"), 100, 20, 1000, 5
_NOISE_SD, _STEP = 0.03, 0.05


def by_surmise(problem: Problem, settings: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Draws of θ by its principal-component emulator and Metropolis, with no discrepancy."""
    import surmise

    surmise.set_RNG(rng := np.random.default_rng(0))
    thetas = qmc.LatinHypercube(problem.parameters, seed=0).random(RUNS)
    runs = np.column_stack([problem.values(settings, theta, real=False) for theta in thetas])
    emulator = surmise.emulator(settings, thetas, runs, method="PCGP")
    prior = SimpleNamespace(
        lpdf=lambda t: np.where(((t > 0) & (t < 1)).all(1, keepdims=True), 0.0, -np.inf),
        rnd=lambda count: rng.random((count, problem.parameters)),
    )
    sampler = {"sampler": "metropolis_hastings", "nSamples": DRAWS, "nBurnSamples": DRAWS}
    sampler |= {"theta0": None, "stepType": "normal", "verbose": False}
    sampler["stepParam"] = np.full(problem.parameters, _STEP)
    noise = np.full(len(values), _NOISE_SD**2)
    found = surmise.calibrator(
        emu=emulator, y=values, x=settings, thetaprior=prior, yvar=noise, args=sampler
    )
    return found.info["thetarnd"]


def fits(name: str) -> dict[str, object]:
    import arviz

    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    settings = qmc.LatinHypercube(problem.inputs, seed=rng).random(MEASURED)
    values = problem.values(settings, np.full(problem.parameters, 0.4), real=True)
    values = values + _NOISE_SD * rng.standard_normal(MEASURED)
    field = pd.DataFrame(settings, columns=problem.input_names).assign(y=values)
    simulator = {"function": problem.simulate, "emulate": True, "runs": RUNS}
    study = goal_trials.study_of(problem, settings, field, simulator=simulator, draws=DRAWS)
    draws = by_surmise(problem, settings, values)  # and its imports are done
    return {
        "problem": name,
        "our fit": seconds(lambda: fit_model(study), 3),
        "with screening": seconds(lambda: fit_study(study), 3),
        "surmise": seconds(lambda: by_surmise(problem, settings, values), 3),
        "its least ESS": min(float(arviz.ess(each[None])) for each in draws.T),
    }


def rounds(name: str) -> dict[str, object]:
    """A round learns from one more result and picks the next setting."""
    search = goal_trials.made_up(name, 0)
    fit, spec = fit_study(search.study)[0], search.study.spec
    greedy, rows = Greedy(fit, spec.criterion, spec.design, Domain.of(fit.screened)), []
    theirs = goal_trials.botorch_choice(search, fit)
    theirs(search.start)  # its imports
    start = time.perf_counter()
    for _ in range(ROUNDS):
        rows.append(greedy.step().selected)
        fit = fit.updated(search.measure(rows[-1:]), BY_SMC)
        greedy.adopt(fit.posterior)
    ours = (time.perf_counter() - start) / ROUNDS
    its = np.mean([seconds(lambda n=n: theirs(search.start + rows[:n])) for n in range(ROUNDS)])
    return {"problem": name, "ours": ours, "BoTorch": its}


def run(_: object) -> Tables:
    warnings.simplefilter("ignore")
    yield f"Seconds to fit {MEASURED} measurements", pd.DataFrame(map(fits, NAMES))
    yield "Seconds for a round of `maximize`", pd.DataFrame(map(rounds, NAMES))
