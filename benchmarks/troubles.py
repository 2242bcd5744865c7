"""Studies with new measurements to judge them by: made-up ones with some trouble, and real ones."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.stats import qmc

from kohdesign import Study, build_study

TROUBLES = ("outlier", "swap", "drift", "counts", "unit", "small sd", "step", "few", "beyond")
_TARGETS = 200


@dataclass(frozen=True)
class Case:
    kind: str
    study: Study
    new: np.ndarray  # a measurement at each target
    well_measured: bool = False
    wrong_rows: tuple[int, ...] = ()  # from 1


def made_up(kind: str, seed: int) -> Case:
    """One to four inputs, a simulator of random shape, and a discrepancy of random kind."""
    rng = np.random.default_rng([seed, *kind.encode()])
    inputs = int(rng.choice([1, 2, 2, 3, 4]))
    count = int(rng.integers(4, 8) if kind == "few" else rng.integers(8, 16) + 4 * inputs)
    names, direction, wave = list("abcd")[:inputs], *rng.normal(0, 1.2, (2, inputs))
    shape = [np.sin, np.exp, np.tanh, np.square, lambda u: 1 / (1 + 4 * u**2)][rng.integers(5)]

    def simulate(x: np.ndarray, t: np.ndarray | float) -> np.ndarray:
        return (0.5 + t) * shape((2 * x - 1) @ direction / inputs**0.25) + t * x[:, 0]

    runs = qmc.LatinHypercube(inputs + 1, rng=rng).random(15 * (inputs + 1))
    outputs, x = simulate(runs[:, :-1], runs[:, -1]), rng.random((count + _TARGETS, inputs))
    if kind == "beyond":
        x[:count, 0] *= rng.uniform(0.4, 0.9)
    true, size = simulate(x, rng.uniform(0.2, 0.8)), outputs.std()
    gaps = [0 * true, np.sin(3 * x @ wave), x[:, 0] ** 3, (true - outputs.min()) / size]
    true = true + size * rng.uniform(0.05, 0.4) * gaps[rng.integers(4)]
    if kind in ("beyond", "step"):  # another regime, which the simulator lacks
        past = x[:, 0] - rng.uniform(0.6, 0.9)
        true += size * rng.uniform(0.5, 2) * (past > 0 if kind == "step" else 4 * past.clip(min=0))
    noise = size * 10 ** rng.uniform(-2, -1)
    y, field = true + rng.normal(0, noise, len(x)), pd.DataFrame(x[:count], columns=names)
    if kind == "counts":
        rate, lowest = rng.uniform(20, 200) / np.ptp(outputs), outputs.min()
        outputs, y = (
            rate * (outputs - lowest),
            rng.poisson(rate * (true - lowest).clip(min=0)) * 1.0,
        )
    elif kind == "outlier":
        y[0] += rng.choice([-1, 1]) * size * 10 ** rng.uniform(0.2, 1.5)
    elif kind == "swap":
        y[[0, 1]] = y[[1, 0]]
    elif kind == "drift":
        y += noise * rng.uniform(5, 20) * np.minimum(np.arange(len(y)) / count, 1)
    elif kind == "unit":
        y[:count] *= 1000
    elif kind == "small sd":
        field["y_sd"] = noise / 8
    settings = {
        "inputs": {name: [0, 1] for name in names},
        "parameters": {"t": {"uniform": [0, 1]}},
        "outputs": ["y"],
        "simulations": pd.DataFrame(runs, columns=[*names, "t"]).assign(y=outputs),
        "field": field.assign(y=y[:count]),
        "targets": pd.DataFrame(x[count:], columns=names),
        "draws": 250,
    }
    wrong = {"outlier": (1,), "swap": (1, 2)}.get(kind, ())
    return Case(kind, build_study(settings), y[count:], count >= max(14, 7 * inputs), wrong)


def real(study: Study, beyond: bool, seed: int) -> Case:
    """Fit 10 to 30 settings: any, or only from one side of some input. Others are the targets."""
    rng, field = np.random.default_rng([seed, beyond]), study.field
    settings, setting = np.unique(field.inputs, axis=0, return_inverse=True)
    allowed = np.arange(len(settings))
    if beyond:
        values = settings[:, rng.integers(settings.shape[1])] * rng.choice([-1, 1])
        allowed = np.flatnonzero(values <= np.quantile(values, rng.uniform(0.4, 0.7)))
    chosen = rng.permutation(allowed)[: min(rng.integers(10, 31), len(settings) // 2)]
    known = np.isin(setting.ravel(), chosen)
    new = field.select(rng.permutation(np.flatnonzero(~known))[:_TARGETS])
    spec = study.spec.but(draws=250, targets="the new measurements")
    split = replace(study, spec=spec, field=field.select(known), targets=new.inputs)
    return Case("real, beyond" if beyond else "real", split, new.outputs[:, 0])
