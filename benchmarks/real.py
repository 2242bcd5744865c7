"""The real data sets, split by whole settings, and a plain Gaussian process as the rival."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import ROOT
from kohdesign import load_study
from kohdesign.evaluation.rivals import fitted_process
from kohdesign.evaluation.splits import points_of
from kohdesign.study.kinds import coordinates
from kohdesign.study.study import Measurements, Study


def real_study(name: str, data: Path, replayed: bool = False) -> Study:
    path = ROOT / "studies" / "real" / name / "study.yaml"
    return load_study(path, data_dirs=[data], replayed=replayed)


def split(study: Study, count: int, seed: int) -> tuple[Study, Measurements]:
    """The study with `count` of its settings, and the measurements at the others."""
    settings, setting = np.unique(study.field.inputs, axis=0, return_inverse=True)
    known = np.isin(setting.ravel(), np.random.default_rng(seed).permutation(len(settings))[:count])
    return replace(study, field=study.field.select(known)), study.field.select(~known)


def by_plain_gp(study: Study, points: np.ndarray) -> pd.DataFrame:
    """Of the first output, with the scales that the study file states and every measured point."""
    spec, inputs = study.spec, len(study.spec.inputs)

    def scaled(rows: np.ndarray) -> np.ndarray:
        along = rows[:, inputs:] / (np.ptp(spec.curve.range) if spec.curve else 1)
        return np.hstack([coordinates(spec, rows[:, :inputs]), along])

    known, values = points_of(study.field)
    process = fitted_process(scaled(known), values[:, 0])
    mean, sd = process.predict(scaled(points), return_std=True)
    return pd.DataFrame({"mean": mean, "lower": mean - 1.96 * sd, "upper": mean + 1.96 * sd})


def errors(values: np.ndarray, predicted: pd.DataFrame) -> tuple[float, float]:
    """RMSE and coverage."""
    inside = (predicted["lower"] <= values) & (values <= predicted["upper"])
    return float(np.sqrt(((predicted["mean"] - values) ** 2).mean())), float(inside.mean())
