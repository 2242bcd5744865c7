"""30 spread runs and 30 chosen in three batches, against 60 spread runs."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import ROOT, Tables, shipped
from kohdesign.advice.checks.uncertainty import variance_shares
from kohdesign.base.arrays import Array
from kohdesign.design.runs import choose_runs
from kohdesign.inference.fit import Fit, fit_model
from kohdesign.study.files.references import References
from kohdesign.study.load import build_study
from kohdesign.study.study import Runs, Study

SEEDS = range(101, 111)  # the criterion was developed on seeds below 100
SPREAD, BATCHES, DRAWS = 30, (10, 10, 10), 250


def spring(x: Array, size: Array, decay: Array, pace: Array) -> Array:
    return size * np.exp(-decay * x) * np.cos(pace * x)


def peak(x: Array, height: Array, place: Array, width: Array, slope: Array) -> Array:
    return height * np.exp(-(((x - place) / width) ** 2) / 2) + slope * x


def reactor(x: Array, heat: Array, first: Array, second: Array, barrier: Array) -> Array:
    """The intermediate of two reactions in a row."""
    rate = first * np.exp(barrier * (heat - 0.5))
    return np.exp(-second * x) * -np.expm1(-rate * x)


# Simulators that are right: the function, its inputs, and each parameter's range and true value.
RIGHT = {
    "spring": (spring, ["x"], {"size": (0.5, 2, 1.2), "decay": (0, 3, 1), "pace": (6, 16, 12)}),
    "peak": (
        peak,
        ["x"],
        {
            "height": (0.5, 2, 1.4),
            "place": (0.3, 0.7, 0.55),
            "width": (0.08, 0.25, 0.12),
            "slope": (-1, 1, 0.4),
        },
    ),
    "reactor": (
        reactor,
        ["x", "heat"],
        {"first": (2, 12, 7), "second": (0.5, 4, 1.5), "barrier": (0, 4, 2.5)},
    ),
}
SHIPPED = ("exact", "goh", "bump")


def _study(name: str, data: Path, runs: int, seed: int) -> Study:
    if name in SHIPPED:
        return shipped(name, data, simulator={"runs": runs}, seed=seed, draws=DRAWS)[1]
    function, inputs, parameters = RIGHT[name]
    truth = partial(function, **{key: each[2] for key, each in parameters.items()})
    settings = {
        "inputs": {key: [0, 1] for key in inputs},
        "parameters": {key: {"uniform": each[:2]} for key, each in parameters.items()},
        "outputs": ["y"],
        "simulator": {"function": function, "runs": runs, "emulate": True},
        "truth": {"function": truth, "noise_sd": 0.01},
        "field": {"maximin": 8},
        "candidates": {"sobol": 64},
        "targets": {"sobol": 128},
    }
    return build_study(settings | {"seed": seed, "draws": DRAWS})


def _with_runs(name: str, study: Study, rows: Array) -> Study:
    spec, old = study.spec, study.runs
    names = [*spec.inputs, *spec.parameters]
    if name in RIGHT:
        outputs = RIGHT[name][0](*rows.T)[:, None]
    else:
        sources = References(spec, ROOT / "studies" / name, {}, ())
        outputs = sources.array_function("simulator.function", names, {})(rows)
    new = (*np.hsplit(rows, [len(spec.inputs)]), outputs)
    both = zip((old.inputs, old.parameters, old.outputs), new, strict=True)
    return replace(study, runs=Runs(*map(np.vstack, both)))


def _rmse(fit: Fit) -> float:
    study, posterior = fit.screened, fit.posterior
    assert study.truth is not None
    mean = posterior.mean(posterior.points(study.targets)).cpu().numpy()
    errors = posterior.model.scaling.outputs.user(mean) - study.truth.values(study.targets)
    return float(np.sqrt(np.square(errors).mean()))


def compare(name: str, data: Path, seed: int) -> dict[str, float]:
    """Both get the same measurements."""
    spread = fit_model(_study(name, data, SPREAD + sum(BATCHES), seed))
    study = replace(_study(name, data, SPREAD, seed), field=spread.study.field)
    for count in BATCHES:
        study = _with_runs(name, study, choose_runs(fit_model(study), count))
    return {
        "parameters": len(study.spec.parameters),
        "share": variance_shares(spread.posterior).set_index("source").share["emulator"],
        "spread": _rmse(spread),
        "chosen": _rmse(fit_model(study)),
    }


def run(data: Path, seeds: Iterable[int] = SEEDS) -> Tables:
    rows = []
    for name in (*RIGHT, *SHIPPED):
        each = pd.DataFrame([compare(name, data, seed) for seed in seeds])
        ratios, typical = each.chosen / each.spread, np.exp(np.log(each).mean())
        rows.append(
            {
                "problem": name,
                "parameters": int(each.parameters[0]),
                "emulator's share": each.share.mean(),
                "RMSE, spread": typical.spread,
                "RMSE, chosen": typical.chosen,
                "ratio": typical.chosen / typical.spread,
                "least": ratios.min(),
                "most": ratios.max(),
            }
        )
    yield "Chosen against spread runs, as geometric means over seeds", pd.DataFrame(rows)
