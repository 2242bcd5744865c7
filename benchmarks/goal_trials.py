"""One search for a best setting by each method, and one design for the parameters."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
import yaml
from scipy.optimize import least_squares
from scipy.stats import qmc

import kohdesign
from benchmarks.common import ROOT
from benchmarks.goal_problems import PROBLEMS, Problem
from kohdesign.advice.best_setting import BestSetting
from kohdesign.design.domain import Domain
from kohdesign.design.goals.parameter_sd import parameter_draws
from kohdesign.design.goals.registry import goal_of
from kohdesign.design.greedy import Greedy
from kohdesign.inference.emulator_fit import BY_SMC
from kohdesign.inference.fit import Fit, fit_model, fit_study
from kohdesign.study.schema.goal_spec import GoalSpec
from kohdesign.study.study import Measurements, Study

REAL = {
    "concrete": "maximize",
    "fullerenes": "maximize",
    "airfoil": "minimize",
    "yacht": "minimize",
    "nikuradse": "minimize",
}
MOST, CANDIDATES, DRAWS = 30, 512, 128
NOISE, NEAR = 0.01, 0.02  # as shares of the process's range over the candidates
_SOLVER = {"bounds": (0, 1), "ftol": 1e-4, "max_nfev": 30}
CHECKED = (0, 3, 6, 12, 24)  # rounds at which the answer is checked, besides the last


@dataclass(frozen=True)
class Search:
    """A study at its start, and what each candidate would give."""

    study: Study
    start: list[int]
    truth: np.ndarray
    measured: np.ndarray
    good: np.ndarray  # the candidates that end the search
    sign: int

    def measure(self, rows: list[int]) -> Measurements:
        values = self.measured[rows, None]
        return Measurements(self.study.candidates[rows], values, np.full_like(values, np.nan))

    def run(self, choose: Callable[[list[int]], int]) -> list[int]:
        """The picks after the start, until one is good or there are `MOST`."""
        rows = list(self.start)
        while len(rows) < len(self.start) + MOST and not self.good[rows].any():
            rows.append(choose(rows))
        return rows[len(self.start) :]


def _poor_rows(utility: np.ndarray, count: int, rng: np.random.Generator) -> list[int]:
    return rng.choice(np.flatnonzero(utility < np.quantile(utility, 0.8)), count, False).tolist()


def study_of(problem: Problem, settings: np.ndarray, field: pd.DataFrame, **keys: object) -> Study:
    return kohdesign.build_study(
        {
            "inputs": {name: [0, 1] for name in problem.input_names},
            "parameters": {name: {"uniform": [0, 1]} for name in problem.parameter_names},
            "outputs": ["y"],
            "simulator": {"function": problem.simulate, "emulate": False},
            "candidates": pd.DataFrame(settings, columns=problem.input_names),
            "field": field,
            "draws": DRAWS,
        }
        | keys
    )


def made_up(name: str, seed: int, **keys: object) -> Search:
    problem, rng = PROBLEMS[name], np.random.default_rng([seed, *name.encode()])
    settings = qmc.Sobol(problem.inputs, seed=rng).random(CANDIDATES)
    truth = problem.values(settings, rng.uniform(0.1, 0.9, problem.parameters), real=True)
    measured = truth + NOISE * np.ptp(truth) * rng.standard_normal(len(truth))
    start = _poor_rows(truth, problem.inputs + 2, rng)
    field = pd.DataFrame(settings[start], columns=problem.input_names).assign(y=measured[start])
    study = study_of(problem, settings, field, **{"goal": {"maximize": "y"}, "seed": seed} | keys)
    return Search(study, start, truth, measured, truth >= truth.max() - NEAR * np.ptp(truth), 1)


def real(name: str, seed: int, data: Path) -> Search:
    """A real set's settings are the candidates, and each gives the mean of its replicates."""
    path = ROOT / "studies" / "real" / name / "study.yaml"
    sign = 1 if REAL[name] == "maximize" else -1
    table, written = pd.read_csv(data / name / "field.csv"), yaml.safe_load(path.read_text())
    [output] = written["outputs"]
    keys = {"goal": {REAL[name]: output}, "draws": DRAWS, "field": table[:0]}
    whole = kohdesign.load_study(path, seed=seed, overrides=keys)
    means = table.groupby(list(written["inputs"]))[output].mean()
    settings, values = means.index.to_frame().to_numpy(float), means.to_numpy()
    start = _poor_rows(sign * values, 4, np.random.default_rng([seed, *name.encode()]))
    good = sign * values >= np.quantile(sign * values, 0.98)
    search = Search(replace(whole, candidates=settings), start, values, values, good, sign)
    return replace(search, study=replace(search.study, field=search.measure(start)))


def _answer(search: Search, fit: Fit) -> dict[str, float]:
    """How the best setting so far, its ranges and the gain said to be left compare with truth."""
    best = BestSetting(fit, goal_of(fit.study.spec), trusted=True)
    row = np.abs(search.study.candidates - best.recommendation.setting).sum(1).argmin()
    truth, (_, low, high), new = search.truth[row], best.true_values[0], best.table().iloc[0]
    regret = (search.sign * search.truth).max() - search.sign * truth
    return {
        "held": float(low <= truth <= high),
        "held_by_table": float(new["lower"] <= truth <= new["upper"]),
        "regret": regret / np.ptp(search.truth),
        "gain_bounded": float(regret <= np.quantile(best.left_to_gain, 0.9)),
        "told_to_stop": float("Little is left" in best.details[-1]),
    }


def by_kohdesign(search: Search, fit: Fit) -> tuple[list[int], list[dict]]:
    spec, checks = fit.study.spec, []
    greedy = Greedy(fit, spec.criterion, spec.design, Domain.of(fit.screened))

    def choose(rows: list[int]) -> int:
        nonlocal fit
        if (done := len(rows) - len(search.start)) in CHECKED:
            checks.append({"round": done} | _answer(search, fit))
        row = greedy.step().selected
        fit = fit.updated(search.measure([row]), BY_SMC)
        greedy.adopt(fit.posterior)
        return row

    picks = search.run(choose)
    return picks, [*checks, {"round": len(picks), "last": 1.0} | _answer(search, fit)]


def botorch_choice(search: Search, fit: Fit) -> Callable[[list[int]], int]:
    """BoTorch's defaults, on the same scales as ours so that no gain is due to a logarithm."""
    from botorch.acquisition.logei import qLogNoisyExpectedImprovement
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(search.study.spec.seed)
    x, axis = fit.posterior.points(search.study.candidates), fit.posterior.model.scaling.outputs[0]
    logged = axis.log and search.measured.min() > 0
    y = torch.tensor(search.sign * (np.log(search.measured) if logged else search.measured))

    def choose(rows: list[int]) -> int:
        model = SingleTaskGP(x[rows], y[rows, None])
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        with torch.no_grad():
            scores = qLogNoisyExpectedImprovement(model, x[rows])(x[:, None])
        scores[rows] = -torch.inf
        return int(scores.argmax())

    return choose


def by_botorch(search: Search, fit: Fit) -> list[int]:
    return search.run(botorch_choice(search, fit))


def by_least_squares(search: Search, fit: Fit) -> list[int]:
    """Fit the simulator alone, from its last fit and a new start, and measure at its optimum."""
    study, axes = search.study, fit.posterior.model.scaling.parameters
    rng, last = np.random.default_rng(study.spec.seed), np.full(len(axes), 0.5)

    def simulated(scaled: np.ndarray, rows: list[int] | slice) -> np.ndarray:
        settings = study.candidates[rows]
        parameters = np.tile(axes.user(scaled), (len(settings), 1))
        return study.simulate(np.hstack([settings, parameters]))[:, 0]

    def choose(rows: list[int]) -> int:
        nonlocal last
        fits = (
            least_squares(lambda t: simulated(t, rows) - search.measured[rows], t, **_SOLVER)
            for t in (last, rng.random(len(axes)))
        )
        last = min(fits, key=lambda found: found.cost).x
        scores = search.sign * simulated(last, slice(None))
        scores[rows] = -np.inf
        return int(scores.argmax())

    return search.run(choose)


def by_chance(search: Search) -> float:
    """The expected number of random picks, counting at most `MOST`."""
    left, good = len(search.good) - len(search.start), search.good.sum()
    return float(1 + np.cumprod(np.clip(1 - good / (left - np.arange(MOST - 1)), 0, 1)).sum())


def searched(search: Search, ours: bool) -> Iterator[dict]:
    """A row for our search and for each check of its answer, or else one for each rival."""
    warnings.simplefilter("ignore")
    fit = fit_study(search.study)[0]
    if ours:
        picks, checks = by_kohdesign(search, fit)
        yield from ({"method": "answer"} | check for check in checks)
        found = {"kohdesign": picks}
    else:
        yield {"method": "random", "experiments": by_chance(search)}
        found = {"botorch": by_botorch(search, fit), "least squares": by_least_squares(search, fit)}
    for name, picks in found.items():
        yield {"method": name, "experiments": len(picks), "found": float(search.good[picks].any())}


def designs(name: str, seed: int) -> Iterator[dict]:
    """Each criterion's error in the parameters of a right simulator, after 3 + 4 + 4 results."""
    problem, rng = PROBLEMS[name], np.random.default_rng([seed, *name.encode()])
    settings = qmc.Sobol(problem.inputs, seed=rng).random(CANDIDATES // 2)
    parameters = rng.uniform(0, 1, problem.parameters)
    truth = problem.values(settings, parameters, real=False)
    measured = truth + 2 * NOISE * np.ptp(truth) * rng.standard_normal(len(truth))
    field = pd.DataFrame(settings[:3], columns=problem.input_names).assign(y=measured[:3])
    study = study_of(problem, settings, field, goal="parameters", seed=seed, draws=250)
    search, start = Search(study, [0, 1, 2], truth, measured, truth < -np.inf, 1), fit_model(study)
    first = replace(study, spec=study.spec.but(goal=GoalSpec(parameters=["t0"])))
    for_first = Fit.of(first, start.choices, start.emulator, lambda *_: start.posterior.draws)
    both = {"all": slice(None), "one": slice(1)}
    for fit, criterion, wanted in (
        (start, "aopt", ["all"]),
        (for_first, "aopt", ["one"]),
        (start, "dopt", both),
        (start, "maximin", both),
    ):
        greedy = Greedy(fit, criterion, study.spec.design)
        for _ in range(2):
            fit = fit.updated(search.measure([greedy.step().selected for _ in range(4)]), BY_SMC)
            greedy.adopt(fit.posterior)
        draws = parameter_draws(fit.posterior, problem.parameter_names)
        found = {"error": np.square(draws.mean(0) - parameters), "variance": draws.var(0)}
        for which in wanted:
            means = {name: values[both[which]].mean() for name, values in found.items()}
            yield {"method": criterion, "parameters": which} | means
