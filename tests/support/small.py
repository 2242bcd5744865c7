"""Small studies for the numerical tests."""

from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from kohdesign.design.criterion import Problem
from kohdesign.inference.emulator_fit import EmulatorFit
from kohdesign.inference.fit import Fit
from kohdesign.model.choices import ModelChoices
from kohdesign.model.posterior import Draws
from kohdesign.study.load import build_study
from kohdesign.study.schema.spec import DesignSpec
from kohdesign.study.schema.yaml_file import merge


def response(a, b, s, t):
    return {
        "u": 40 + 9 * np.sin(a / 2 + s) + t * b,
        "v": 0.02 * (np.cos(a * s / 3) + b * t / 4),
        "w": a * s + b**2 * t,
    }


def study(outputs=1, measurements=5, targets=4, candidates=6, awkward=False, **settings):
    """Two inputs and two parameters, in units far from the library's own.

    `awkward` adds replicates, known standard deviations and a missing value.
    """
    rng = np.random.default_rng(5)
    names = ["u", "v", "w"][:outputs]

    def points(count):
        return pd.DataFrame({"a": rng.uniform(2, 8, count), "b": rng.uniform(-1, 1, count)})

    runs = points(18).assign(s=rng.uniform(0, 2, 18), t=rng.uniform(1, 5, 18))
    runs = runs.assign(**response(**runs))
    field = points(measurements)
    if awkward:
        field = field.iloc[[*range(measurements), 0, 0, 1, 1]].reset_index(drop=True)
    for name in names:
        size = runs[name].std()
        error = 0.3 * np.sin(field.a) + 0.05 * rng.standard_normal(len(field))
        field[name] = response(field.a, field.b, 1.1, 3.0)[name] + size * error
    if awkward:
        field["u_sd"] = np.nan
        field.loc[[1, 2, measurements + 2], "u_sd"] = [0.9, 0.5, 0.3]
        if outputs > 1:
            field.loc[3, "v"] = np.nan
    base = {
        "inputs": {"a": [2, 8], "b": [-1, 1]},
        "parameters": {"s": {"uniform": [0, 2]}, "t": {"normal": [3, 0.6]}},
        "outputs": names,
        "model": {"discrepancy": {"scale": "constant", "trend": False}},
        "draws": 64,
    }
    tables = {
        "simulations": runs[["a", "b", "s", "t", *names]],
        "field": field,
        "candidates": points(candidates),
        "targets": points(targets),
    }
    return build_study(merge(base, settings) | tables)


def scattered(study, count=3, spread=0.5, **chosen):
    """A fit whose draws are at arbitrary coordinates: for tests of algebra alone."""
    generator = torch.Generator().manual_seed(1)

    def draws(count, size):
        values = spread * torch.randn(count, size, generator=generator, dtype=torch.float64)
        return Draws(values, values[:, 0], "smc")

    choices = ModelChoices.of(study).but(**chosen)
    emulator = EmulatorFit.of(study, choices, lambda model: draws(1, model.priors.size))
    return Fit.of(study, choices, emulator, lambda model, _: draws(count, model.priors.size))


def at(fit, coordinates):
    """The same fit, with its draws at these coordinates."""
    draws = Draws(coordinates, coordinates[:, 0], "smc")
    return replace(fit, posterior=replace(fit.posterior, draws=draws))


def problem(fit, seed=0, **design):
    study, posterior = fit.study, fit.posterior
    targets, candidates = posterior.points(study.targets), posterior.points(study.candidates)
    return Problem(posterior, targets, candidates, len(candidates), DesignSpec(**design), seed)


def everything(fit):
    return torch.ones(len(fit.study.candidates), dtype=torch.bool)
