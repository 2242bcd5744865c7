"""The real data sets, split by whole settings, and a plain Gaussian process as the rival."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from benchmarks.common import ROOT
from kohdesign import load_study
from kohdesign.study.kinds import coordinates
from kohdesign.study.study import Measurements, Study


def real_study(name: str, data: Path) -> Study:
    return load_study(ROOT / "studies" / "real" / name / "study.yaml", data_dirs=[data])


def split(study: Study, count: int, seed: int) -> tuple[Study, Measurements]:
    """The study with `count` of its settings, and the measurements at the others."""
    settings, setting = np.unique(study.field.inputs, axis=0, return_inverse=True)
    known = np.isin(setting.ravel(), np.random.default_rng(seed).permutation(len(settings))[:count])
    return replace(study, field=study.field.select(known)), study.field.select(~known)


def points_of(field: Measurements) -> tuple[np.ndarray, np.ndarray]:
    """Every measured point's inputs, with a curve's position last, and its first output."""
    if field.curves is None:
        return field.inputs, field.outputs[:, 0]
    lengths = [len(curve.positions) for curve in field.curves]
    positions = np.concatenate([curve.positions for curve in field.curves])
    values = np.concatenate([curve.values[:, 0] for curve in field.curves])
    return np.column_stack([field.inputs.repeat(lengths, 0), positions]), values


def by_plain_gp(study: Study, points: np.ndarray) -> pd.DataFrame:
    """Matérn 5/2 with a lengthscale for each input and noise, the best of 3 likelihood searches.

    It takes the scales that the study file states, and every measured point.
    """
    spec, inputs = study.spec, len(study.spec.inputs)

    def scaled(rows: np.ndarray) -> np.ndarray:
        along = rows[:, inputs:] / (np.ptp(spec.curve.range) if spec.curve else 1)
        return np.hstack([coordinates(spec, rows[:, :inputs]), along])

    known, values = points_of(study.field)
    lengths = np.ones(scaled(known).shape[1])
    kernel = kernels.ConstantKernel() * kernels.Matern(lengths, (0.05, 100), nu=2.5)
    process = GaussianProcessRegressor(
        kernel + kernels.WhiteKernel(0.1), normalize_y=True, n_restarts_optimizer=2, random_state=0
    )
    mean, sd = process.fit(scaled(known), values).predict(scaled(points), return_std=True)
    return pd.DataFrame({"mean": mean, "lower": mean - 1.96 * sd, "upper": mean + 1.96 * sd})


def errors(values: np.ndarray, predicted: pd.DataFrame) -> tuple[float, float]:
    """RMSE and coverage."""
    inside = (predicted["lower"] <= values) & (values <= predicted["upper"])
    return float(np.sqrt(((predicted["mean"] - values) ** 2).mean())), float(inside.mean())
