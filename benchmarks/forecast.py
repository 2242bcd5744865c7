"""The forecast of the error against the error that follows, through the public API.

Each trial suggests a batch, measures the truth there with noise, and fits again, twice over.
"""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import kohdesign
from benchmarks.common import Tables, shipped
from kohdesign.study.study import Measurements, Study

SEEDS = range(101, 105)  # the forecast was developed on seeds below 100
PROBLEMS = ("exact", "stationary", "bump", "toy", "goh", "park", "jakstat_simulated")
BATCH, BATCHES, DRAWS = 4, 2, 250
_RANGE = ["rmse", "lower", "upper"]


def _errors(fit: kohdesign.Calibration, study: Study) -> np.ndarray:
    assert study.truth is not None
    truth = study.truth.values(study.targets)
    mean = fit.predictions["mean"].to_numpy().reshape(truth.shape)
    return np.sqrt(np.square(mean - truth).mean(0))


def _measured(study: Study, advice: kohdesign.Advice, rng: np.random.Generator) -> Study:
    assert study.truth is not None
    settings = advice.suggestions[list(study.spec.inputs)].to_numpy()
    exact, field = study.truth.values(settings), study.field
    noisy = exact + study.truth.noise_sd * rng.standard_normal(exact.shape)
    inputs, outputs = np.vstack([field.inputs, settings]), np.vstack([field.outputs, noisy])
    return replace(study, field=Measurements(inputs, outputs, np.full(outputs.shape, np.nan)))


def trial(name: str, data: Path, seed: int) -> Iterator[pd.DataFrame]:
    """Forecasts beside what followed: of the error now, and of that after each batch."""
    study, rng = shipped(name, data, seed=seed, draws=DRAWS)[1], np.random.default_rng(seed)
    forecast = None
    for number in range(BATCHES + 1):
        last = number == BATCHES
        fit = kohdesign.calibrate(study) if last else kohdesign.suggest(study, BATCH)
        found = {"problem": name, "seed": seed, "actual": _errors(fit, study)}
        if forecast is not None:
            yield forecast.loc[[BATCH], _RANGE].assign(what=f"after batch {number}", **found)
        if isinstance(fit, kohdesign.Advice):
            forecast = fit.forecast.set_index("experiments")
            yield forecast.loc[[0], _RANGE].assign(what="now", **found)
            study = _measured(study, fit, rng)


def _scores(rows: pd.DataFrame) -> dict[str, float]:
    ratio = rows["actual"] / rows["rmse"]
    return {
        "forecasts": len(rows),
        "in the range, %": 100 * rows["actual"].between(rows["lower"], rows["upper"]).mean(),
        "below, %": 100 * (rows["actual"] < rows["lower"]).mean(),
        "above, %": 100 * (rows["actual"] > rows["upper"]).mean(),
        "actual / forecast, median": ratio.median(),
        "least": ratio.min(),
        "most": ratio.max(),
    }


def summarise(rows: pd.DataFrame) -> Tables:
    after = rows[rows["what"] != "now"]
    for title, groups in (
        ("The error after a batch", [*after.groupby("problem", sort=False), ("all", after)]),
        ("All problems, by what is forecast", rows.groupby("what", sort=False)),
    ):
        yield title, pd.DataFrame([{"": name, **_scores(own)} for name, own in groups])


def run(data: Path, seeds: Iterable[int] = SEEDS) -> Tables:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kohdesign.StudyWarning)
        rows = [each for seed in seeds for name in PROBLEMS for each in trial(name, data, seed)]
    yield from summarise(pd.concat(rows, ignore_index=True))
