"""A simulator that is wiggly and right: called directly, against an emulator of 60 runs."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import kohdesign
from benchmarks.common import Tables

SEEDS, MEASUREMENTS, NOISE = 6, 12, 0.02


def ringing(x, pitch, decay, height):
    return height * np.exp(-decay * x) * np.sin(pitch * x)


def ripples(x, z, pitch, tilt, height):
    return height * np.sin(pitch * x + 4 * z) + tilt * np.cos(7 * z) * x


PROBLEMS = {
    ringing: (["x"], {"pitch": [12, 22], "decay": [0.5, 2.5], "height": [0.7, 1.5]}),
    ripples: (["x", "z"], {"pitch": [6, 12], "tilt": [0, 1], "height": [0.7, 1.5]}),
}


def fit(function, seed: int, emulate: bool) -> tuple[float, float]:
    """The RMSE against the truth, and the processor seconds."""
    (inputs, ranges), rng = PROBLEMS[function], np.random.default_rng(seed)
    true = {name: rng.uniform(*ends) for name, ends in ranges.items()}
    settings = {
        "inputs": {name: [0, 1] for name in inputs},
        "parameters": {name: {"uniform": ends} for name, ends in ranges.items()},
        "outputs": ["y"],
        "simulator": {"function": function, "runs": 60, "emulate": emulate},
        "truth": {"function": lambda **x: function(**x, **true), "noise_sd": NOISE},
        "field": {"maximin": MEASUREMENTS},
        "draws": 500,
        "seed": seed,
    }
    study, start = kohdesign.build_study(settings), time.process_time()
    mean = kohdesign.calibrate(study, cache=False).predictions["mean"]
    error = np.sqrt(np.square(mean - study.truth.values(study.targets)[:, 0]).mean())
    return error, time.process_time() - start


def run(data: Path) -> Tables:
    warnings.simplefilter("ignore")
    rows = []
    for function in PROBLEMS:
        direct, emulated = (
            np.exp(np.log([fit(function, seed, emulate) for seed in range(SEEDS)]).mean(0))
            for emulate in (False, True)
        )
        rows.append(
            [
                function.__name__,
                direct[0],
                emulated[0],
                direct[0] / emulated[0],
                direct[1],
                emulated[1],
            ]
        )
    columns = [
        "simulator",
        "RMSE, direct",
        "emulated",
        "ratio",
        "seconds, direct",
        "seconds, emulated",
    ]
    yield f"Geometric means over {SEEDS} seeds", pd.DataFrame(rows, columns=columns)
