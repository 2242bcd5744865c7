"""One shot against a thousand runs, and the cost of more points in each curve."""

import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import kohdesign
from benchmarks.common import Tables
from benchmarks.real import errors, real_study
from kohdesign.study.curves import as_objects
from kohdesign.study.study import Curve


def flyer(data: Path) -> pd.DataFrame:
    study = real_study("cuflyer", data)
    (shot,) = study.field.curves
    values, rows = shot.values[:, 0], []
    runs = np.array(
        [np.interp(shot.positions, c.positions, c.values[:, 0]) for c in study.runs.curves]
    )
    every = np.arange(len(values))
    for label, fitted in (
        ("all", every >= 0),
        ("half", every % 2 == 0),
        ("a quarter", every % 4 == 1),
    ):
        curves = as_objects([Curve(shot.positions[fitted], shot.values[fitted])])
        calibration = kohdesign.calibrate(replace(study, field=replace(study.field, curves=curves)))
        scored = fitted if fitted.all() else ~fitted
        rmse, coverage = errors(values[scored], calibration.predict(shot.positions[scored]))
        squares = np.square(runs - values)
        best = np.sqrt(squares[squares[:, fitted].mean(1).argmin(), scored].mean())
        hindsight = np.sqrt(squares[:, scored].mean(1).min())
        rows.append(
            [
                label,
                "the same" if fitted.all() else "the others",
                rmse,
                f"{coverage:.0%}",
                best,
                hindsight,
            ]
        )
    return pd.DataFrame(
        rows,
        columns=["points fitted", "scored", "RMSE", "coverage", "the best run's", "with hindsight"],
    )


def charging(load: np.ndarray, rate: np.ndarray, time: np.ndarray) -> np.ndarray:
    return load * (1 - np.exp(-rate * time / np.sqrt(load)))


def lengths() -> pd.DataFrame:
    rows = []
    for points in (40, 400, 4000):
        seconds, widths = [], []
        for seed in range(3):
            rng, t = np.random.default_rng(seed), np.linspace(0, 4, points)
            own = rng.normal(0, 0.04, 5)
            frames = [
                pd.DataFrame(
                    {
                        "load": load,
                        "time": t,
                        "y": charging(load, 1.2, t) + 0.1 * load * np.sin(t) + shift * t,
                    }
                )
                for load, shift in zip(np.linspace(1, 4, 5), own, strict=True)
            ]
            field = pd.concat(frames, ignore_index=True)
            settings = {
                "inputs": {"load": [1, 4]},
                "parameters": {"rate": {"uniform": [0.5, 2]}},
                "curve": {"along": "time", "range": [0, 4]},
                "outputs": ["y"],
                "simulator": {"function": charging, "emulate": True},
                "field": field.assign(y=field["y"] + rng.normal(0, 0.03, len(field))),
                "targets": {"grid": 7},
            }
            start = time.process_time()
            found = kohdesign.calibrate(kohdesign.build_study(settings), cache=False).predictions
            seconds.append(time.process_time() - start)
            widths.append((found["upper"] - found["lower"]).mean())
        rows.append([points, np.mean(seconds), np.mean(widths)])
    return pd.DataFrame(
        rows, columns=["points in each curve", "processor seconds", "width of the intervals"]
    )


def run(data: Path) -> Tables:
    warnings.simplefilter("ignore")
    yield "Five made-up curves, means over 3 seeds", lengths()
    yield "The copper flyer", flyer(data)
