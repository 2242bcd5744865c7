"""One small study of every kind, at fixed coordinates. Run as a script, it prints their numbers."""

import json

import numpy as np
import pandas as pd
import torch

import kohdesign
from kohdesign.advice.checks.uncertainty import variance_shares
from kohdesign.advice.tables import predictions
from kohdesign.design.goals.predict import Predict
from kohdesign.design.greedy import Greedy
from kohdesign.inference.emulator_fit import EmulatorFit
from kohdesign.inference.fit import Fit
from kohdesign.model.choices import ModelChoices, Outlier
from kohdesign.model.leave_one_out import leave_out
from kohdesign.model.posterior import Draws
from kohdesign.study.curves import prediction_points


def simulate(a, b, s, t):
    return {"u": 4 + np.sin(a / 2 + s) + t * b**2, "v": 0.3 + 0.1 * np.cos(a * s / 3) + b * t / 40}


def simulate_curve(a, b, s, t, time):
    return {name: y * (1 + time * np.exp(-s * time)) for name, y in simulate(a, b, s, t).items()}


def spread(count, start=0):
    """A Kronecker sequence: the same numbers under every version of NumPy."""
    a, b, s, t = (np.arange(start + 1, start + count + 1)[:, None] * np.sqrt([2, 3, 5, 7]) % 1).T
    return pd.DataFrame({"a": 2 + 6 * a, "b": 2 * b - 1, "s": 0.2 + 1.8 * s, "t": 1 + 4 * t})


def measured(function, settings):
    wobble = 1 + 0.03 * np.sin(settings.a) + 0.01 * np.cos(37.0 * np.arange(len(settings)))
    return settings.assign(**{k: y * wobble for k, y in function(**settings, s=1.1, t=3).items()})


CRITERIA = ("mse", "mi", "mi_cx", "imspe", "imspe_cx", "dopt", "maximin", "random")
RUNS = spread(18).assign(**simulate(**spread(18)))
FIELD = measured(simulate, spread(6, 20)[["a", "b"]].iloc[[0, 1, 2, 3, 4, 5, 0, 1]])
CURVE = {"along": "time", "range": [0, 2], "points": 4}


def along(table, count):
    return table.merge(pd.DataFrame({"time": np.linspace(0, 2, count)}), how="cross")


CURVE_RUNS = along(spread(14), 9).assign(**simulate_curve(**along(spread(14), 9)))
CURVES = {"curve": CURVE, "simulations": CURVE_RUNS}
CURVES["field"] = measured(simulate_curve, along(spread(3, 20)[["a", "b"]], 90))
TWO = {"outputs": ["u", "v"]}
UNFINISHED = spread(2, 30)[["a", "b"]].assign(u=["failed", None])


def discrepancy(**keys):
    return {"model": {"discrepancy": keys}}


def with_levels(table):
    return table.assign(b=np.where(table.b > 0, "steel", "brass"))


KINDS = {
    "one output": {},
    "two outputs": TWO,
    "the paper's model": TWO | discrepancy(scale="constant", kernel="rbf"),
    "quadratic amplitude": discrepancy(form="quadratic", kernel="matern32"),
    "amplitude by the mean": discrepancy(form="mean", trend=False),
    "stated amplitude": {"model": {"discrepancy": {"amplitude": 0.3}, "noise_sd": 0.1}},
    "periodic": {"model": {"emulator": {"kernel": "rbf_periodic", "nugget_sd": 0.01}}},
    "separate lengthscales": TWO
    | {"model": {name: {"lengthscales": "separate"} for name in ("emulator", "discrepancy")}},
    "log and logit": {
        "inputs": {"a": {"log": [2, 8]}, "b": [-1, 1]},
        "outputs": {"u": {"transform": "log"}, "v": {"transform": "logit", "bounds": [0, 1]}},
    },
    "levels": {
        "inputs": {"a": [2, 8], "b": {"levels": ["steel", "brass"]}},
        "simulations": with_levels(RUNS),
        "field": with_levels(FIELD),
        "candidates": {"grid": 3},
        "targets": {"grid": 2},
    },
    "stated noise and a gap": TWO
    | {"field": FIELD.assign(u_sd=[0.1, None] * 4, v=FIELD.v.where(np.arange(8) != 3))},
    "batches": TWO | {"batch": "day", "field": FIELD.assign(day=list("mmmttwww"))},
    "censoring": {"field": FIELD.assign(u=["<5", *FIELD.u[1:4], ">4.5", *FIELD.u[5:]])},
    "outliers": TWO,
    "failures, costs and pending": {
        "field": pd.concat([FIELD[["a", "b", "u"]], UNFINISHED]),
        "candidates": spread(5, 40)[["a", "b"]].assign(cost=[1, 2, 1, 3, 2]),
    },
    "many candidates": {"candidates": {"grid": 26}},
    "direct": {"simulations": None, "simulator": {"function": simulate, "emulate": False}},
    "curves": CURVES,
    "curves of two outputs": CURVES | TWO,
    "curves of varying amplitude": CURVES | discrepancy(scale="varying"),
    "curves with outliers": CURVES,
    "direct curves": CURVES
    | {"simulations": None, "simulator": {"function": simulate_curve, "emulate": False}},
}
OUTLIERS = {
    "outliers": (Outlier(1, 0, 1.5), Outlier(2, 1, 0.8), Outlier(4, 0, None)),
    "curves with outliers": (Outlier(1, 0, 0.7),),
}


def study_of(kind):
    base = {
        "inputs": {"a": [2, 8], "b": [-1, 1]},
        "parameters": {"s": {"loguniform": [0.2, 2]}, "t": {"normal": [3, 0.6]}},
        "outputs": ["u"],
        "simulations": RUNS,
        "field": FIELD,
        "candidates": spread(5, 40)[["a", "b"]],
        "targets": spread(3, 50)[["a", "b"]],
        "design": {"outer_samples": 64, "components": 3, "clusters": 4},
        "device": "cpu",
    }
    return kohdesign.build_study(base | KINDS[kind])


def fixed_draws(count, size):
    z = 0.9 * torch.sin(1.7 * torch.arange(count * size, dtype=torch.float64) ** 1.5)
    return Draws(z.view(count, size), z[:count], "smc")


def fit_of(kind):
    study = study_of(kind)
    choices = ModelChoices.of(study).but(outliers=OUTLIERS.get(kind, ()), revision=0)
    emulator = EmulatorFit.of(study, choices, lambda model: fixed_draws(1, model.priors.size))
    count = 256 if kind == "many candidates" else 6
    return Fit.of(study, choices, emulator, lambda model, _: fixed_draws(count, model.priors.size))


def numbers(kind):
    fit, many = fit_of(kind), kind == "many candidates"
    study, posterior, model = fit.study, fit.posterior, fit.posterior.model
    runs, at, observations = (
        fit.emulator.model,
        fixed_draws(1, fit.emulator.model.priors.size),
        posterior.observations,
    )
    z = posterior.draws.coordinates[:6]
    found = {
        "runs": runs.log_likelihood(at.coordinates),
        "measurements": model.log_likelihood_terms(z, observations).sum(1),
        "left out": leave_out(posterior).log_density[0],
        "predictions": predictions(fit, prediction_points(study.spec, study.targets[:1])).iloc[
            :2, -6:-1
        ],
        "forecast": Predict(study.spec).forecast(fit, study.candidates[:2]).median,
        "shares": variance_shares(posterior).share,
    }
    designs = [(name, "fast") for name in CRITERIA] + [("mi", "naive"), ("mi", "compressed")]
    for name, estimator in (
        [each for each in designs[:4] if each[0] != "mi_cx"] if many else designs
    ):
        design = study.spec.design.model_copy(update={"estimator": estimator})
        greedy = Greedy(fit, name, design)
        steps = [greedy.step(), greedy.step()]
        found[f"{name} {estimator}"] = np.concatenate([step.value[:3] for step in steps])
    return {name: np.asarray(values).ravel().tolist() for name, values in found.items()}


if __name__ == "__main__":
    lines = [
        f'"{kind}": {{\n'
        + ",\n".join(
            f' "{name}": {json.dumps([float(f"{value:.10g}") for value in values])}'
            for name, values in numbers(kind).items()
        )
        + "\n}"
        for kind in KINDS
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
