"""Every method on every problem, as estimates with their 95% intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from kohdesign.evaluation.comparison import ALL_PROBLEMS
from kohdesign.evaluation.modes import RIVAL_MODELS
from kohdesign.report.comparison.words import criterion_label, study_label
from kohdesign.report.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    plain_log,
    wrapped_panels,
)

MODEL_MARKS = {
    "constant": {"color": ORANGE, "marker": "s", "label": "Constant amplitude"},
    "varying": {"color": BLUE, "marker": "o", "label": "Varying amplitude"},
    "gp": {"color": GREY, "marker": "^", "label": "GP on the measurements alone"},
    "ls": {"color": GREY, "marker": "x", "label": RIVAL_MODELS["ls"]},
    "ls_gp": {"color": INK, "marker": "v", "label": RIVAL_MODELS["ls_gp"]},
}
GOOD_COVERAGE = (0.90, 0.99)
COLUMNS = 4


def ratio_forest(ratios: pd.DataFrame, metric: str, baseline: str) -> Figure:
    """A forest plot of each method's error relative to the baseline's."""
    label = f"{metric.upper()} relative to {baseline}; lower is better"
    figure, axes = _forest(ratios[ratios["metric"] == metric], ["ratio", "lower", "upper"], label)
    for axis in axes:
        axis.axvline(1, color=INK, linewidth=0.7, zorder=1)
        axis.set_xscale("log")
        low, high = axis.get_xlim()
        axis.set_xlim(min(low, 0.67), max(high, 1.5))
        plain_log(axis.xaxis, 5)
    return figure


def coverage_forest(summary: pd.DataFrame) -> Figure:
    """A forest plot of the coverage of each method's 95% predictive intervals."""
    columns = ["coverage", "coverage_lower", "coverage_upper"]
    label = f"Coverage of the 95% predictive intervals under {summary['mode'].iloc[0].upper()}"
    figure, axes = _forest(summary, columns, label)
    lowest = min(summary[columns].min(axis=None), GOOD_COVERAGE[0])
    for axis in axes:
        axis.axvspan(*GOOD_COVERAGE, color=PALE, linewidth=0, zorder=0)
        axis.axvline(0.95, color=INK, linewidth=0.7, zorder=1)
        axis.set_xlim(lowest - 0.02, 1.01)
        axis.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def _forest(table: pd.DataFrame, values: list[str], label: str) -> tuple[Figure, list[Axes]]:
    studies = sorted(table["study"].unique(), key=lambda name: name != ALL_PROBLEMS)
    criteria, models = (list(table[name].unique()) for name in ("criterion", "model"))
    count, each = len(studies), 0.6 + 0.25 * len(criteria)
    figure, grid = wrapped_panels(count, min(count, COLUMNS), 0.6, each, sharey=True)
    axes = list(grid.flat[:count])
    handles = {}
    for axis, study in zip(axes, studies, strict=True):
        for model, group in table[table["study"] == study].groupby("model", sort=False):
            shift = 0.64 / max(2, len(models)) * (models.index(model) - (len(models) - 1) / 2)
            places = group["criterion"].map(criteria.index) + shift
            value, lower, upper = group[values].to_numpy(float).T
            marks = MODEL_MARKS[model]
            axis.hlines(places, np.fmin(lower, value), np.fmax(upper, value), marks["color"], lw=1)
            (handles[model],) = axis.plot(value, places, linestyle="", markersize=3.5, **marks)
        axis.set_yticks(range(len(criteria)), map(criterion_label, criteria))
        axis.set_yticks(np.arange(len(criteria) - 1) + 0.5, minor=True)
        axis.set_ylim(len(criteria) - 0.5, -0.5)
        axis.tick_params(axis="y", which="both", length=0)
        axis.grid(True, axis="y", which="minor")
        axis.set_title(study_label(study), fontweight="bold" if study == ALL_PROBLEMS else None)
    # The legend's title stands where a shared axis label would, which keeps the two apart.
    figure.legend(handles=list(handles.values()), title=label, loc="outside lower center", ncols=2)
    return figure, axes
