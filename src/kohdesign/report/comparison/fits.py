"""What the model predicts: before and after a campaign, and jointly at two targets."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kohdesign.report.comparison.words import Levels, setting_label
from kohdesign.report.style import (
    BLUE,
    GREY,
    INK,
    RED,
    SKY,
    WIDTH,
    legend_below,
    panels,
    wrapped_panels,
)


def regression(
    campaign: xr.Dataset, predictions: xr.Dataset, rounds: int, levels: Levels
) -> Figure:
    """Predictions before and after a campaign: along a single input, or else against the truth."""
    outputs = campaign["output"].values
    figure, axes = panels(len(outputs), 2, 0.7 + 2.0 * len(outputs), sharex="row", sharey="row")
    draw = _curve if campaign.sizes["input"] == 1 and not levels else _against_truth
    for row, output in zip(axes, outputs, strict=True):
        for axis, done in zip(row, (0, rounds), strict=True):
            so_far = campaign.sel(output=output, round=slice(1, done))
            draw(axis, so_far, predictions.sel(output=output, round=done))
        row[1].set_ylabel("")
    axes[0, 0].set_title("(a) Before any new measurement")
    axes[0, 1].set_title(f"(b) After round {rounds}")
    legend_below(figure, axes[0, 1])
    return figure


def _curve(axis: Axes, campaign: xr.Dataset, predicted: xr.Dataset) -> None:
    campaign = campaign.isel(input=0)
    order = np.argsort(campaign["targets"].values)
    campaign, predicted = campaign.isel(target=order), predicted.isel(target=order)
    x = campaign["targets"]
    band = (predicted["lower"], predicted["upper"])
    axis.fill_between(x, *band, color=SKY, alpha=0.35, linewidth=0, label="95% interval")
    axis.plot(x, predicted["mean"], color=BLUE, label="Predictive mean")
    axis.plot(x, campaign["truth"], color=INK, linestyle="--", linewidth=0.9, label="Truth")
    initial = (campaign["initial_inputs"], campaign["initial_outputs"])
    axis.plot(*initial, "o", color=INK, label="Initial measurements")
    new = (campaign["selected"], campaign["measured"])
    axis.plot(*new, "D", color=RED, markeredgecolor="white", mew=0.4, label="New measurements")
    axis.set(xlabel=str(campaign["input"].item()), ylabel=str(campaign["output"].item()))


def _against_truth(axis: Axes, campaign: xr.Dataset, predicted: xr.Dataset) -> None:
    truth, name = campaign["truth"], campaign["output"].item()
    band = (predicted["lower"], predicted["upper"])
    axis.vlines(truth, *band, color=SKY, alpha=0.6, linewidth=0.8, label="95% interval")
    axis.plot(truth, predicted["mean"], "o", color=BLUE, markersize=2, label="Predictive mean")
    ends = [float(truth.min()), float(truth.max())]
    axis.plot(ends, ends, color=INK, linestyle="--", linewidth=0.9, label="Truth")
    axis.set(xlabel=f"True {name} at each target", ylabel=f"Predicted {name}")


def joint_density(densities: xr.Dataset, levels: Levels) -> Figure:
    """The joint 95% highest-density region at two targets, in a panel for each round."""
    count = densities.sizes["round"]
    columns = 3 if count > 4 else count
    figure, axes = wrapped_panels(
        count, columns, 0.9, 0.9 * WIDTH / max(columns, 3), sharex=True, sharey=True
    )
    x, y = densities["first"].values, densities["second"].values
    inside = densities["density"] >= densities["level"]
    for index, axis in enumerate(axes.flat[:count]):
        step = densities.isel(round=index)
        density, level = step["density"].transpose("second", "first").values, float(step["level"])
        shades = np.linspace(level, density.max(), 8)
        axis.contourf(
            x, y, density, levels=shades, cmap="Blues", vmin=level - 2 * np.diff(shades)[0]
        )
        axis.contour(x, y, density, levels=[level], colors=BLUE, linewidths=1)
        if index == 0:
            start = (density, level)
        else:
            axis.contour(x, y, start[0], [start[1]], colors=GREY, linewidths=0.7, linestyles=":")
        axis.plot(*step["truth"].values, "X", color=RED, markersize=6, mec="white", mew=0.5)
        chosen = f": {setting_label(step['selected'], levels)}" if index else ""
        axis.set_title(f"Round {int(step['round'])}{chosen}")
        axis.xaxis.set_major_locator(MaxNLocator(4))
        axis.yaxis.set_major_locator(MaxNLocator(4))

    for index, (name, other) in enumerate((("first", "second"), ("second", "first"))):
        covered = densities[name].values[inside.any(["round", other]).values]
        ends = np.append(covered, densities["truth"].values[index])
        margin = 0.06 * np.ptp(ends)
        axes[0, 0].set(**{f"{'xy'[index]}lim": (ends.min() - margin, ends.max() + margin)})
    places = [
        setting_label(densities["locations"].isel(location=index), levels) for index in (0, 1)
    ]
    for axis in axes[-1]:
        axis.set_xlabel(f"At {places[0]}")
    for axis in axes[:, 0]:
        axis.set_ylabel(f"At {places[1]}")
    handles = [
        Line2D([], [], color=BLUE, label="95% highest-density region"),
        Line2D([], [], color=GREY, linestyle=":", label="The same at round 0"),
        Line2D([], [], color=RED, marker="X", markersize=6, linestyle="", label="Truth"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure
