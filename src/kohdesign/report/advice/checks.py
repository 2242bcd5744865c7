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


def parameters_figure(beliefs: Sequence[Parameter]) -> Figure:
    columns = columns_for(len(beliefs), least=2) if len(beliefs) < 7 else 4
    figure, panels = grid(len(beliefs), columns, 1.1, gap=0.35, legend=True)
    for axes, belief in zip(panels, beliefs, strict=True):
        draws = belief.on_scale(belief.draws)
        low, high = belief.prior_range(sds=3)
        line = np.linspace(min(low, draws.min()), max(high, draws.max()), 100)
        heights, edges = np.histogram(draws, min(24, int(len(draws) ** 0.5)), density=True)
        posterior = axes.stairs(heights, belief.from_scale(edges), fill=True, color=BLUE, alpha=0.6)
        # An outline, so that a posterior narrower than a pixel still shows.
        posterior.set(edgecolor=BLUE, linewidth=0.6)
        (prior,) = axes.plot(belief.from_scale(line), belief.prior_density(line), "--", color=GREY)
        if belief.log:
            axes.set_xscale("log")
            axes.minorticks_off()
            plain_log(axes.xaxis, most=8 - columns)
        axes.set(xlabel=label(belief.name, 20), yticks=[])
        axes.spines["left"].set_visible(False)
    add_legend(
        figure, [(prior, "before the measurements (prior)"), (posterior, "after (posterior)")]
    )
    return figure


def pairs_figure(beliefs: Sequence[Parameter]) -> Figure | None:
    """The draws of the pairs that depend most on each other; None for a single parameter."""
    shown = pairs(beliefs)[:_MOST_PAIRS]
    if not shown:
        return None
    figure, panels = grid(len(shown), columns_for(len(shown), least=2), 1.7)
    for axes, pair in zip(panels, shown, strict=True):
        x, y = (each.draws[:: -(-len(each.draws) // _MOST_DOTS)] for each in pair.beliefs)
        axes.plot(x, y, ".", color=BLUE, alpha=0.45, mew=0, ms=4, rasterized=True)
        for side, axis, belief in zip("xy", (axes.xaxis, axes.yaxis), pair.beliefs, strict=True):
            axis.set_label_text(label(belief.name, 20))
            if belief.log:
                axes.set(**{f"{side}scale": "log"})
                axes.minorticks_off()
                plain_log(axis, most=4)
        if pair.correlation is not None:
            within = " in the largest mode" * any(len(modes(each)) > 1 for each in pair.beliefs)
            axes.set_title(f"correlation {pair.correlation:.2f}{within}", size=7.5, loc="right")
    return figure


def held_out_figure(checks: Sequence[HeldOut], actual: str) -> Figure:
    """Errors against the values, where a precise prediction's intervals can still be seen."""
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
