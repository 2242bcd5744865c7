"""Figures of what was learnt about the parameters, and of the leave-one-out checks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from kohdesign.advice.checks.cross_validation import HeldOut
from kohdesign.advice.checks.modes import modes
from kohdesign.advice.checks.ridges import pairs
from kohdesign.advice.parameters import Parameter
from kohdesign.report.advice.canvas import MANY_POINTS, add_legend, columns_for, grid, label
from kohdesign.report.style import BLUE, GREY, RED, plain_log

_MOST_PAIRS, _MOST_DOTS = 6, 1000


def parameters_figure(parameters: Sequence[Parameter]) -> Figure:
    columns = columns_for(len(parameters), least=2) if len(parameters) < 7 else 4
    figure, panels = grid(len(parameters), columns, 1.1, gap=0.35, legend=True)
    for axes, parameter in zip(panels, parameters, strict=True):
        draws = parameter.on_scale(parameter.draws)
        low, high = parameter.prior_range(sds=3)
        line = np.linspace(min(low, draws.min()), max(high, draws.max()), 100)
        heights, edges = np.histogram(draws, min(24, int(len(draws) ** 0.5)), density=True)
        posterior = axes.stairs(
            heights, parameter.from_scale(edges), fill=True, color=BLUE, alpha=0.6
        )
        # An outline, so that a posterior narrower than a pixel still shows.
        posterior.set(edgecolor=BLUE, linewidth=0.6)
        (prior,) = axes.plot(
            parameter.from_scale(line), parameter.prior_density(line), "--", color=GREY
        )
        if parameter.log:
            axes.set_xscale("log")
            axes.minorticks_off()
            plain_log(axes.xaxis, most=8 - columns)
        axes.set(xlabel=label(parameter.name, 20), yticks=[])
        axes.spines["left"].set_visible(False)
    add_legend(
        figure, [(prior, "before the measurements (prior)"), (posterior, "after (posterior)")]
    )
    return figure


def pairs_figure(parameters: Sequence[Parameter]) -> Figure | None:
    """Scatter plots of the most dependent pairs of parameters; None for a single parameter."""
    shown = pairs(parameters)[:_MOST_PAIRS]
    if not shown:
        return None
    figure, panels = grid(len(shown), columns_for(len(shown), least=2), 1.7)
    for axes, pair in zip(panels, shown, strict=True):
        x, y = (each.draws[:: -(-len(each.draws) // _MOST_DOTS)] for each in pair.parameters)
        axes.plot(x, y, ".", color=BLUE, alpha=0.45, mew=0, ms=4, rasterized=True)
        for side, axis, parameter in zip(
            "xy", (axes.xaxis, axes.yaxis), pair.parameters, strict=True
        ):
            axis.set_label_text(label(parameter.name, 20))
            if parameter.log:
                axes.set(**{f"{side}scale": "log"})
                axes.minorticks_off()
                plain_log(axis, most=4)
        if pair.correlation is not None:
            within = " in the largest mode" * any(len(modes(each)) > 1 for each in pair.parameters)
            axes.set_title(f"correlation {pair.correlation:.2f}{within}", size=7.5, loc="right")
    return figure


def held_out_figure(checks: Sequence[HeldOut], actual: str) -> Figure:
    """Leave-one-out residuals and their 95% intervals, against the `actual` values."""
    figure, panels = grid(len(checks), min(len(checks), 2), 1.35, gap=0.85)
    for axes, check in zip(panels, checks, strict=True):
        errors = np.stack([check.mean, check.lower, check.upper]) - check.actual
        many = len(check) > MANY_POINTS / 3
        axes.axhline(0, color=GREY, linewidth=0.6)
        for rows, colour in ((check.covered, BLUE), (~check.covered, RED)):
            x, (y, low, high) = check.actual[rows], errors[:, rows]
            # One broken line draws much faster than a line for each interval.
            ends = np.column_stack([low, high, np.full(len(y), np.nan)]).ravel()
            axes.plot(
                np.repeat(x, 3), ends, color=colour, alpha=0.45, linewidth=0.8, rasterized=many
            )
            axes.plot(x, y, "o", color=colour, markersize=2.5, rasterized=many)
        axes.set(xlabel=f"{actual} {label(check.output)}", ylabel=f"predicted − {actual}")
    return figure
