"""How often a row is warned about, in made-up studies with and without a gross error."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

from benchmarks.common import Tables
from kohdesign import build_study
from kohdesign.advice.checks.outliers import about_outliers, class_probabilities
from kohdesign.inference.fit import fit_study

CLEAN, SPOILT = 200, 40


def made_up(seed: int, outlier: bool) -> dict:
    """One to three inputs, a simulator of random shape, and a discrepancy of random kind."""
    rng = np.random.default_rng([seed, outlier])
    inputs, count = int(rng.integers(1, 4)), int(rng.integers(8, 26))
    names, direction, wave = list("abc")[:inputs], *rng.normal(0, 1.2, (2, inputs))
    shape = [np.sin, np.exp, np.tanh, np.square, lambda u: 1 / (1 + 4 * u**2)][rng.integers(5)]

    def simulate(x: np.ndarray, t: np.ndarray | float) -> np.ndarray:
        return (0.5 + t) * shape((2 * x - 1) @ direction) + t * x[:, 0]

    runs = qmc.LatinHypercube(inputs + 1, rng=rng).random(15 * (inputs + 1))
    outputs, x = simulate(runs[:, :-1], runs[:, -1]), rng.random((count, inputs))
    true, size = simulate(x, rng.uniform(0.2, 0.8)), outputs.std()
    kinds = [0 * true, np.sin(3 * x @ wave), x[:, 0] ** 3, (true - outputs.min()) / size]
    noise = size * 10 ** rng.uniform(-2, -1)
    y = true + size * rng.uniform(0.05, 0.4) * kinds[rng.integers(4)] + rng.normal(0, noise, count)
    y[0] += outlier * rng.choice([-1, 1]) * size * 10 ** rng.uniform(0.2, 1.5)
    return {
        "inputs": {name: [0, 1] for name in names},
        "parameters": {"t": {"uniform": [0, 1]}},
        "outputs": ["y"],
        "simulations": pd.DataFrame(runs, columns=[*names, "t"]).assign(y=outputs),
        "field": pd.DataFrame(x, columns=names).assign(y=y),
        "draws": 250,
    }


def named_rows(seed: int, outlier: bool) -> list[str]:
    """The beginnings of the warnings that name a row, other than for lying beyond the runs."""
    fit, found = fit_study(build_study(made_up(seed, outlier)))
    found += about_outliers(fit.screened, fit.choices.swaps, class_probabilities(fit.posterior))
    return [each.text.partition(":")[0] for each in found if re.search(r"rows? \d", each.text)]


def run(data: Path, first_seed: int = 0, clean: int = CLEAN, spoilt: int = SPOILT) -> Tables:
    warnings.simplefilter("ignore")
    false = [bool(named_rows(first_seed + k, False)) for k in range(clean)]
    named = [named_rows(first_seed + k, True) for k in range(spoilt)]
    rows = [
        ["clean, and a row is named", sum(false), clean],
        ["one gross error, and it is named", sum("field, row 1" in each for each in named), spoilt],
        [
            "one gross error, and another row is named",
            sum(bool(set(each) - {"field, row 1"}) for each in named),
            spoilt,
        ],
    ]
    yield "Warnings about rows", pd.DataFrame(rows, columns=["study", "count", "of"])
