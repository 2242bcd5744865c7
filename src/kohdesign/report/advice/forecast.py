"""The figure of the error against the number of experiments."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kohdesign.advice.findings import Findings
from kohdesign.report.advice.canvas import columns_for, grid, label
from kohdesign.report.style import BLUE, INK, RED, plain_log

_WIDE_RANGE = 30  # the ratio of errors from which the axis is logarithmic


def forecast_figure(findings: Findings) -> Figure:
    plan, outputs = findings.plan, findings.study.spec.outputs
    # Where a goal is out of reach, the curve goes on beyond the batch to show why.
    table = (plan.forecast if plan.end == "goal" else plan.explored).table()
    figure, panels = grid(len(outputs), columns_for(len(outputs)), 1.15)
    further = ", after those pending" if len(findings.study.pending) else ""
    for axes, name in zip(panels, outputs, strict=True):
        own, goal = table[table["output"] == name], plan.limits.goals.get(name)
        x, batch = own["experiments"], own[: len(plan.rounds) + 1]
        axes.fill_between(x, own["lower"], own["upper"], color=BLUE, alpha=0.18, lw=0)
        axes.plot(x, own["rmse"], color=BLUE)
        axes.plot(batch["experiments"], batch["rmse"], "o", color=BLUE, ms=3)
        axes.plot(len(plan.rounds), batch["rmse"].iloc[-1], "o", color=RED, ms=6)
        if own["upper"].max() > _WIDE_RANGE * own["rmse"].min() > 0:
            axes.set_yscale("log")
        if goal is not None:
            axes.axhline(goal, color=INK, linestyle="--", linewidth=0.8)
        if axes.get_yscale() == "log":
            axes.minorticks_off()
            plain_log(axes.yaxis, most=4)
        else:
            axes.set_ylim(0, 1.08 * max(own["upper"].max(), goal or 0) or 1)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        axes.set(xlabel=f"experiments{further}", ylabel=f"error in {label(name, 14)}")
    return figure
