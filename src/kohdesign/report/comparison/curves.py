"""What the model predicts of whole curves, before and after a campaign."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kohdesign.report.comparison.words import Levels, setting_label
from kohdesign.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    legend_below,
    panels,
)

_COLOURS = (BLUE, ORANGE, GREEN)


def predicted_curves(
    campaign: xr.Dataset, predictions: xr.Dataset, rounds: int, levels: Levels
) -> Figure:
    """The predicted curves of each output at a few targets, and below them their errors."""
    outputs, shown = campaign["output"].values, _shown_targets(campaign)
    figure, axes = panels(2 * len(outputs), 2, 0.9 + 3.6 * len(outputs), sharex=True, sharey="row")
    for number, output in enumerate(outputs):
        own, rows = campaign.sel(output=output), axes[2 * number : 2 * number + 2]
        for (whole, errors), done in zip(rows.T, (0, rounds), strict=True):
            _measured(whole, own.isel(point=own["point_round"].values <= done))
            for count, (points, colour) in enumerate(zip(shown, _COLOURS, strict=False)):
                target = own.isel(target=points)
                predicted = predictions.sel(output=output, round=done).isel(target=points)
                x, truth = target["target_position"].values, target["truth"].values
                label = setting_label(target["targets"].isel(target=0), levels)
                for axis, less in ((whole, 0), (errors, truth)):
                    band = (predicted["lower"] - less, predicted["upper"] - less)
                    axis.fill_between(x, *band, color=colour, alpha=0.2, linewidth=0)
                    axis.plot(x, predicted["mean"] - less, color=colour, label=label)
                    name = "Truth" if count == len(shown) - 1 else None
                    axis.plot(x, truth - less, "--", color=INK, linewidth=0.8, label=name)
        rows[0, 0].set_ylabel(str(output))
        rows[1, 0].set_ylabel(f"{output}: predicted − true")
    for axis in axes[-1]:
        axis.set_xlabel(campaign["target_position"].attrs["along"])
    axes[0, 0].set_title("(a) Before any new measurement")
    axes[0, 1].set_title(f"(b) After round {rounds}")
    legend_below(figure, axes[0, 1])
    return figure


def _shown_targets(campaign: xr.Dataset) -> list[np.ndarray]:
    """The points of the targets with the lowest, the middle and the highest true curve."""
    length = len(np.unique(campaign["target_position"]))
    points = np.arange(campaign.sizes["target"]).reshape(-1, length)
    order = campaign["truth"].values[points, 0].mean(1).argsort()
    return list(points[order[np.unique([0, len(order) // 2, len(order) - 1])]])


def _measured(axis: Axes, points: xr.Dataset) -> None:
    dots = (points["point_position"].values, points["point_value"].values)
    axis.plot(*dots, ".", color=GREY, markersize=2, alpha=0.6, label="Measured, at any setting")
