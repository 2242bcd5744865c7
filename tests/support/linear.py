"""A linear simulator that is called directly, so that everything has a closed form."""

import numpy as np
import pandas as pd
import torch

import kohdesign
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import Fit
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
from kohdesign.model.posterior import Draws
from tests.support.dense import correlation

X = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
Y = np.array([0.5, 0.9, 1.1, 1.2, 1.9])
FIXED = {"scale": "constant", "amplitude": 0.3, "lengthscale": 0.4}


def line(x, t):
    return t * x


def direct(field, discrepancy=FIXED, **settings):
    """y = t · x + discrepancy + noise, with t ~ N(2, 0.5²): Gaussian throughout."""
    study = kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"normal": [2, 0.5]}},
            "outputs": ["y"],
            "simulator": {"function": line, "emulate": False, "runs": 12},
            "field": pd.DataFrame(field),
            "candidates": {"grid": 5},
            "targets": {"grid": 3},
            "model": {"discrepancy": discrepancy, "noise_sd": 0.1},
            "draws": 4000,
        }
        | settings
    )
    choices = ModelChoices.of(study)
    return study, Model(study.spec, study.field, choices, fit_emulator(study, choices).surrogate)


def gram(left, right):
    return 0.09 * correlation("matern52", left[:, None], right[:, None], {"lengthscale": 0.4})


def marginal(x):
    """Of measurements at x, with t integrated out."""
    return 2 * x, 0.25 * np.outer(x, x) + gram(x, x) + 0.01 * np.eye(len(x))


def fit_at(study, coordinates):
    choices, draws = ModelChoices.of(study), Draws(coordinates, coordinates[:, 0], "smc")
    return Fit.of(study, choices, fit_emulator(study, choices), lambda *_: draws)


def log_likelihood(model, coordinates):
    """In the user's units."""
    terms = model.log_likelihood_terms(coordinates, model.observations())
    return terms.sum(1).numpy() + model.measured.log_jacobian.sum()


def scattered(model, count=4):
    generator = torch.Generator().manual_seed(0)
    return torch.randn(count, model.priors.size, generator=generator, dtype=torch.float64)
