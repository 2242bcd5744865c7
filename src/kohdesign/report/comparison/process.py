"""How the results came about: where the points went, how the samplers did, and the time taken."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kohdesign.report.comparison.words import Levels, criterion_label, mode_label, number
from kohdesign.report.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    legend_below,
    name_levels,
    panels,
    plain_log,
)

GOOD_R_HAT = 1.01


def placement(picks: pd.DataFrame, initial: pd.DataFrame, rounds: int, levels: Levels) -> Figure:
    """The points that each criterion chose, by input. `initial` has a column for each input."""
    picks = picks[picks["round"] <= rounds]
    criteria = list(picks["criterion"].unique())
    modes = picks.groupby(["model", "mode"], sort=False)
    inputs = list(picks["input"].unique())
    single = picks["seed"].nunique() == 1
    height = 0.3 + len(inputs) * (0.65 + 0.22 * len(criteria))
    figure, axes = panels(len(inputs), modes.ngroups, max(height, 2), sharex="row", sharey=True)
    for column, (key, group) in zip(axes.T, modes, strict=True):
        column[0].set_title(mode_label(picks, *key))
        for axis, name in zip(column, inputs, strict=True):
            rows = group[group["input"] == name]
            # Later rounds sit lower in their strip, so that close points stay apart.
            drop = 0.55 * ((rows["round"] - 0.5) / rounds - 0.5)
            points = axis.scatter(
                rows["value"],
                rows["criterion"].map(criteria.index) + drop,
                c=rows["round"],
                cmap="viridis",
                vmin=0.5,
                vmax=rounds + 0.5,
                s=18 if single else 5,
                alpha=1 if single else 0.5,
                linewidths=0,
                zorder=3,
            )
            for value in initial[name] if single else ():
                axis.axvline(value, color=GREY, linestyle=":", linewidth=0.7)
            _name_rows(axis, [criterion_label(each) for each in criteria])
            axis.set_xlabel(name)
            name_levels(axis.xaxis, levels.get(name))
    ticks = MaxNLocator(5, integer=True)
    figure.colorbar(points, ax=axes, label="Round", ticks=ticks, aspect=12 * height, pad=0.015)
    return figure


def sampler_checks(diagnostics: pd.DataFrame) -> Figure:
    """R-hat and effective sample size of every sampled quantity, with one mark per seed."""
    fits = diagnostics["fit"].where(diagnostics["fit"] == "emulator", diagnostics["fit"] + " model")
    names = fits + ": " + diagnostics["quantity"].str.removeprefix("emulator_")
    labels = list(names.unique())
    rows = names.map(labels.index)
    chains = diagnostics["r_hat"].notna().any()
    figure, axes = panels(1, 1 + chains, 1.1 + 0.15 * len(labels), sharey=True)
    marks = {"linestyle": "", "markersize": 3.5, "alpha": 1 if len(rows) == len(labels) else 0.4}
    sizes = axes[0, -1]
    sizes.plot(diagnostics["ess_bulk"], rows, "o", **marks, color=BLUE, label="Bulk")
    if diagnostics["ess_tail"].notna().any():
        sizes.plot(diagnostics["ess_tail"], rows, "s", **marks, color=ORANGE, label="Tail")
        figure.legend(loc="outside lower right", ncols=2)
    sizes.set(xlabel="Effective sample size", xlim=(0, 1.05 * sizes.get_xlim()[1]))
    if chains:
        axes[0, 0].plot(diagnostics["r_hat"], rows, "o", **marks, color=INK)
        axes[0, 0].axvline(GOOD_R_HAT, color=RED, linestyle="--", linewidth=0.8)
        axes[0, 0].set_xlabel(f"R-hat (dashed: {GOOD_R_HAT})")
    for axis in axes.flat:
        _name_rows(axis, labels)
    return figure


def timing_bars(timings: pd.DataFrame) -> Figure:
    """Each criterion's time for its SDE rounds, beside the paper's."""
    names = timings["criterion"].map(criterion_label)
    names += (", " + timings["estimator"]).replace(", none", "")
    first_seen = timings["criterion"].map(list(timings["criterion"]).index)
    labels = list(names[first_seen.sort_values(kind="stable").index].unique())
    studies = timings.assign(row=names.map(labels.index)).groupby("study", sort=False)
    figure, axes = panels(1, studies.ngroups, 1.1 + 0.3 * len(labels), sharex=True, sharey=True)
    for axis, (study, rows) in zip(axes.flat, studies, strict=True):
        for column, shift, colour, label in (
            ("seconds", -0.2, BLUE, "This run"),
            ("paper_seconds", 0.2, ORANGE, "Reported in the paper"),
        ):
            known = rows.dropna(subset=column)
            if not known.empty:
                places, values = known["row"] + shift, known[column]
                bars = axis.barh(places, values, 0.38, log=True, color=colour, label=label)
                axis.bar_label(bars, [number(each) for each in values], fontsize=6.5, padding=2)
        _name_rows(axis, labels)
        axis.grid(False, axis="y")
        axis.set(title=study, xlabel="Seconds")
    seconds = timings[["seconds", "paper_seconds"]].to_numpy(float)
    axes[0, 0].set_xlim(np.nanmin(seconds) / 3, np.nanmax(seconds) * 6)
    plain_log(axes[0, 0].xaxis)
    legend_below(figure, axes[0, 0])
    return figure


def _name_rows(axis: Axes, labels: list[str]) -> None:
    axis.set_yticks(range(len(labels)), labels)
    axis.set_ylim(len(labels) - 0.4, -0.6)
    axis.tick_params(axis="y", length=0)
    axis.grid(True, axis="y")
