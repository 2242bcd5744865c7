"""One study's errors by criterion. With several seeds, each value is their geometric mean."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kohdesign.evaluation.comparison import ERRORS, geometric_interval, mean_interval
from kohdesign.report.comparison.words import criterion_label, mode_label, number
from kohdesign.report.style import (
    BLUE,
    CRITERION_COLOURS,
    CRITERION_MARKERS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    WIDTH,
    legend_below,
    panels,
    plain_log,
)

MODEL_AND_MODE = ["model", "mode"]
MODE_COLOURS = (ORANGE, BLUE, GREEN, PURPLE, SKY, RED, GREY)


def heatmaps(summary: pd.DataFrame, rounds: int) -> Figure:
    """Mean MSE and CRPS over the rounds, as tables of modes by criteria."""
    modes = summary.groupby(MODEL_AND_MODE, sort=False)
    criteria = summary["criterion"].unique()
    width = min(WIDTH, 2.6 + 0.8 * len(criteria))
    figure, axes = panels(2, 1, 1.3 + 0.7 * modes.ngroups, width)
    for axis, name, letter in zip(axes.flat, ERRORS, "ab", strict=True):
        rows = {
            mode_label(summary, *key): group.set_index("criterion")[name] for key, group in modes
        }
        table = pd.DataFrame(rows).T.reindex(columns=criteria).rename(columns=criterion_label)
        sns.heatmap(
            table,
            ax=axis,
            annot=table.map(number),
            fmt="",
            cmap="mako_r",
            norm=LogNorm(table.min(axis=None) / 1.05, table.max(axis=None) * 1.05),
            linewidths=1,
            cbar_kws={"aspect": 4 * len(table), "pad": 0.015},
        )
        plain_log(axis.collections[0].colorbar.ax.yaxis, 3)
        for text, value in zip(axis.texts, table.stack().dropna().items(), strict=True):
            (row, _), error = value
            text.set_fontweight("bold" if error == table.loc[row].min() else "normal")
        axis.set(xlabel="", title=f"({letter}) Mean {name.upper()}, rounds 1 to {rounds}")
        axis.tick_params(length=0, rotation=0)
    return figure


def final_bars(metrics: pd.DataFrame, rounds: int) -> Figure:
    """MSE and CRPS after the last round, with 95% intervals over the seeds."""
    last = metrics[metrics["round"] == rounds]
    criteria = list(last["criterion"].unique())
    modes = last.groupby(MODEL_AND_MODE, sort=False)
    width = 0.8 / modes.ngroups
    figure, axes = panels(2, 1, 4.2, min(WIDTH, 2.6 + 0.8 * len(criteria)))
    for axis, name, letter in zip(axes.flat, ERRORS, "ab", strict=True):
        crowded = modes.ngroups * last[name].map(number).str.len().max() > 12
        for index, (key, group) in enumerate(modes):
            seeds = dict(list(group.groupby("criterion", sort=False)[name]))
            value, lower, upper = np.array([geometric_interval(each) for each in seeds.values()]).T
            places = (
                np.array([criteria.index(each) for each in seeds]) - 0.4 + width * (index + 0.5)
            )
            bars = axis.bar(
                places,
                value,
                0.94 * width,
                yerr=None if np.isnan(lower).all() else [value - lower, upper - value],
                color=MODE_COLOURS[index % len(MODE_COLOURS)],
                error_kw={"linewidth": 0.7, "ecolor": INK},
                label=mode_label(last, *key),
            )
            labels = [number(each) for each in value]
            axis.bar_label(bars, labels, fontsize=6, padding=1.5, rotation=90 * crowded)
        axis.set_xticks(range(len(criteria)), map(criterion_label, criteria))
        axis.set(ylabel=name.upper(), title=f"({letter}) {name.upper()} after round {rounds}")
        axis.margins(y=0.35 if crowded else 0.12)
        axis.grid(axis="y")
        axis.tick_params(axis="x", length=0)
    legend_below(figure, axes[0, 0])
    return figure


def learning_curves(metrics: pd.DataFrame, rounds: int) -> Figure:
    """MSE and CRPS round by round: a column for each mode, and a line for each criterion."""
    within = metrics[metrics["round"] <= rounds]
    modes = within.groupby(MODEL_AND_MODE, sort=False)
    figure, axes = panels(2, modes.ngroups, 4.6, sharex=True, sharey="row")
    for column, (key, group) in zip(axes.T, modes, strict=True):
        for criterion, rows in group.groupby("criterion", sort=False):
            curves = np.exp(np.log(rows[ERRORS]).groupby(rows["round"]).mean())
            for axis, name in zip(column, ERRORS, strict=True):
                axis.semilogy(
                    curves[name],
                    color=CRITERION_COLOURS[criterion],
                    marker=CRITERION_MARKERS[criterion],
                    markersize=3,
                    linewidth=1,
                    label=criterion_label(criterion),
                )
                axis.grid(True, axis="y")
        column[0].set_title(mode_label(within, *key))
        column[1].set_xlabel("New measurements")
        column[1].xaxis.set_major_locator(MaxNLocator(6, integer=True))
    for axis, name in zip(axes[:, 0], ERRORS, strict=True):
        axis.set_ylabel(name.upper())
        plain_log(axis.yaxis)
    legend_below(figure, axes[0, 0])
    return figure


def loss_curves(metrics: pd.DataFrame, rounds: int, label: str) -> Figure:
    """The goal's mean loss round by round: a panel for each mode, and a line for each criterion."""
    within = metrics[metrics["round"] <= rounds].dropna(subset="loss")
    modes = within.groupby(MODEL_AND_MODE, sort=False)
    figure, axes = panels(1, modes.ngroups, 2.8, sharey=True)
    for axis, (key, group) in zip(axes.flat, modes, strict=True):
        for name, rows in group.groupby("criterion", sort=False):
            style = {"color": CRITERION_COLOURS[name], "marker": CRITERION_MARKERS[name]}
            curve = rows.groupby("round")["loss"].mean()
            axis.plot(curve, markersize=3, linewidth=1, label=criterion_label(name), **style)
        axis.set(title=mode_label(within, *key), xlabel="New measurements")
        axis.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axis.grid(True, axis="y")
    axes[0, 0].set(ylabel=label, ylim=(0, None))
    legend_below(figure, axes[0, 0])
    return figure


def differences(metrics: pd.DataFrame, first: str, second: str) -> Figure:
    """The first criterion's error minus the second's, paired by seed."""
    one, other = (
        metrics[metrics["criterion"] == name].set_index([*MODEL_AND_MODE, "round", "seed"])[ERRORS]
        for name in (first, second)
    )
    gaps = one.sub(other).dropna().reset_index().query("round > 0")
    gaps = gaps.sort_values("mode", ascending=False, kind="stable")
    figure, axes = panels(1, 2, 2.8)
    for axis, name, letter in zip(axes.flat, ERRORS, "ab", strict=True):
        axis.axhline(0, color=GREY, linewidth=0.7)
        for index, (key, group) in enumerate(gaps.groupby(MODEL_AND_MODE, sort=False)):
            by_round = dict(list(group.groupby("round")[name]))
            value, lower, upper = np.array([mean_interval(each) for each in by_round.values()]).T
            colour, label = MODE_COLOURS[index % len(MODE_COLOURS)], mode_label(gaps, *key)
            axis.fill_between(list(by_round), lower, upper, color=colour, alpha=0.2, linewidth=0)
            marker = "os^v"[index % 4]
            axis.plot(list(by_round), value, marker=marker, ms=3, color=colour, label=label)
        axis.set(xlabel="New measurements", ylabel=f"Difference in {name.upper()}")
        pair = f"{criterion_label(first)} minus {criterion_label(second)}"
        axis.set_title(f"({letter}) {name.upper()}: {pair}")
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, axes[0, 0])
    return figure
