"""A small study of curves, and its joint Gaussian written out plainly."""

import numpy as np
import pandas as pd
import torch

import kohdesign
from kohdesign.inference.emulator_fit import EmulatorFit
from kohdesign.inference.fit import Fit
from kohdesign.model.choices import ModelChoices
from kohdesign.model.posterior import Draws
from kohdesign.model.responses.basis import Basis
from tests.support.dense import conditioned, correlation

NODES = np.linspace(0, 2, 21)


def simulator(x, t, s):
    """Of rank three along s."""
    return 5 + np.sin(3 * x) * s + t * x * s**2 + t**2 * np.cos(s)


def runs_table(count=14, stop=None):
    rng = np.random.default_rng(1)
    frames = [
        pd.DataFrame({"x": x, "t": t, "s": NODES[: stop if number < 2 else None]})
        for number, (x, t) in enumerate(rng.random((count, 2)))
    ]
    table = pd.concat(frames, ignore_index=True)
    return table.assign(y=simulator(**table))


def field_table(lengths, noise=0.03):
    rng = np.random.default_rng(2)
    frames = [
        pd.DataFrame({"x": x, "s": np.linspace(0, end, count), "experiment": number})
        for number, (x, end, count) in enumerate(
            zip([0.2, 0.2, 0.8], [2, 1.3, 2], lengths, strict=True)
        )
    ]
    table = pd.concat(frames, ignore_index=True)
    exact = simulator(table.x, 0.6, table.s) + 0.2 * np.sin(2 * table.s + table.x)
    return table.assign(y=exact + 0.05 * table.experiment + noise * rng.standard_normal(len(table)))


def study(field, runs=None, **settings):
    return kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"uniform": [0, 1]}},
            "curve": {"along": "s", "range": [0, 2], "points": 5},
            "outputs": ["y"],
            "simulations": runs_table() if runs is None else runs,
            "field": field,
            "candidates": {"grid": 4},
            "targets": {"grid": 3},
            "model": {"discrepancy": {"scale": "constant"}},
        }
        | settings
    )


def at_one_draw(built):
    def constant(model, value):
        z = torch.full((1, model.priors.size), value, dtype=torch.float64)
        return Draws(z, z[:, 0], "smc")

    choices = ModelChoices.of(built)
    emulator = EmulatorFit.of(built, choices, lambda model: constant(model, 0.0))
    return Fit.of(built, choices, emulator, lambda model, _: constant(model, 0.2))


def dense(fit, points, curve):
    """Mean and covariance of measurements at (x, s), in the user's units; `curve` numbers them."""
    posterior, model, runs = fit.posterior, fit.posterior.model, fit.study.runs
    v = {k: each[0] for k, each in model.priors.in_user_units(posterior.draws.coordinates).items()}
    emulator, axis = model.surrogate.coefficients, model.scaling.outputs[0]
    basis = Basis.of(runs, model.scaling)
    both = np.vstack(
        [
            np.hstack([runs.inputs, runs.parameters]),
            np.c_[points[:, 0], 0 * points[:, 0] + v["parameters"]],
        ]
    )
    known, new = np.arange(len(runs.inputs)), np.arange(len(runs.inputs), len(both))

    def on_axis(values):
        return np.interp(points[:, 1], 2 * basis.nodes, values)

    mean, covariance = on_axis(basis.mean[0]), np.diag(on_axis(basis.left_over[0]))
    for k, term in enumerate(emulator.terms):
        own = {"lengthscale": term.geometry.values["lengthscale"][0].numpy()}
        same = (both[:, None] == both).all(-1) * float(emulator.values["nugget_ratio"][0, k]) ** 2
        prior = float(emulator.variance[k]) * (correlation("rbf", both, both, own) + same)
        level = np.full(len(both), float(emulator.prior_mean[k]))
        m, c = conditioned(level, prior, known, basis.coefficients[:, k], new)
        component = on_axis(basis.components[0, :, k])
        mean, covariance = mean + m * component, covariance + c * np.outer(component, component)
    covariance = axis.unit**2 * covariance + v["noise_sd"] ** 2 * np.eye(len(points))
    covariance += v["amplitude"] ** 2 * correlation("matern52", points, points, v)
    level = correlation("matern52", *[points[:, :1]] * 2, {"lengthscale": v["level_lengthscale"]})
    covariance += v["level_amplitude"] ** 2 * level
    along = correlation(
        "matern32", *[points[:, 1:]] * 2, {"lengthscale": v["deviation_lengthscale"]}
    )
    return axis.user(mean), covariance + v["deviation_sd"] ** 2 * along * (curve[:, None] == curve)


def predicted_densely(fit, field, points, curve):
    joint = dense(fit, np.vstack([field[["x", "s"]], points]), np.r_[field.experiment, curve])
    count = len(field)
    return conditioned(*joint, np.arange(count), field.y.to_numpy(), count + np.arange(len(points)))
