"""How names and numbers are written in the figures and on the page."""

import numpy as np
import pandas as pd
import xarray as xr

from kohdesign.evaluation.comparison import ALL_PROBLEMS
from kohdesign.evaluation.modes import RIVAL_MODELS, RIVALS
from kohdesign.study.schema.catalogue import CRITERIA

# By input, the names of its levels. Arrays hold their positions.
Levels = dict[str, list[str]]


def criterion_label(name: str) -> str:
    return CRITERIA[name].label if name in CRITERIA else RIVALS[name]


def method_label(model: str, criterion: str, several_models: bool) -> str:
    if model in RIVAL_MODELS:
        return f"{RIVAL_MODELS[model]}, {criterion_label(criterion).lower()}"
    return criterion_label(criterion) + f", {model}" * several_models


def study_label(name: str) -> str:
    return "All problems" if name == ALL_PROBLEMS else name


def mode_label(rows: pd.DataFrame, model: str, mode: str) -> str:
    """The mode, and the model too where `rows` has several."""
    return mode.upper() + (f", {model}" if rows["model"].nunique() > 1 else "")


def setting_label(point: xr.DataArray, levels: Levels) -> str:
    """The values of the inputs at one point, as `x = 0.5, solvent = water`."""
    pairs = zip(point["input"].values, point.values, strict=True)
    return ", ".join(
        f"{name} = {levels[name][round(value)] if name in levels else format(value, '.3g')}"
        for name, value in pairs
    )


def number(value: float) -> str:
    """Three significant digits, but whole numbers in full up to a million."""
    if not np.isfinite(value):
        return "–"
    if 99.95 <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return f"{value:#.3g}".replace("e-0", "e-")


def interval(value: float, lower: float, upper: float) -> str:
    return number(value) + (f" ({number(lower)} to {number(upper)})" if np.isfinite(lower) else "")
