"""The figure of the goal's loss against the number of experiments."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kohdesign.advice.findings import Findings
from kohdesign.report.advice.canvas import columns_for, grid
from kohdesign.report.advice.ticks import axis_label
from kohdesign.report.style import BLUE, INK, RED, plain_log

_WIDE_RANGE = 30  # the ratio of losses from which the axis is logarithmic


def forecast_figure(findings: Findings) -> Figure:
    batch, goal = findings.batch, findings.batch.goal
    # Where a threshold is out of reach, the curve goes on beyond the batch to show why.
    table = (batch.forecast if batch.end == "reached" else batch.explored).table()
    figure, panels = grid(len(goal.quantities), columns_for(len(goal.quantities)), 1.15)
    further = ", after those pending" if len(findings.study.pending) else ""
    for axes, name in zip(panels, goal.quantities, strict=True):
        own, threshold = table[table[goal.kind] == name], batch.rule.thresholds.get(name)
        x, chosen = own["experiments"], own[: len(batch.rounds) + 1]
        axes.fill_between(x, own["lower"], own["upper"], color=BLUE, alpha=0.18, lw=0)
        axes.plot(x, own[goal.column], color=BLUE)
        axes.plot(chosen["experiments"], chosen[goal.column], "o", color=BLUE, ms=3)
        axes.plot(len(batch.rounds), chosen[goal.column].iloc[-1], "o", color=RED, ms=6)
        if own["upper"].max() > _WIDE_RANGE * own[goal.column].min() > 0:
            axes.set_yscale("log")
        if threshold is not None:
            axes.axhline(threshold, color=INK, linestyle="--", linewidth=0.8)
        if axes.get_yscale() == "log":
            axes.minorticks_off()
            plain_log(axes.yaxis, most=4)
        else:
            axes.set_ylim(0, 1.08 * max(own["upper"].max(), threshold or 0) or 1)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        axes.set(
            xlabel=f"experiments{further}",
            ylabel=axis_label(goal.spec, name, 14, f"{goal.noun} in "),
        )
    return figure
