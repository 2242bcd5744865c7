"""The figure of the simulator's Sobol indices."""

import numpy as np
from matplotlib.figure import Figure

from kohdesign.advice.calibration import CheckedFit
from kohdesign.report.advice.canvas import add_legend, grid, label
from kohdesign.report.style import BLUE

_MOST_FACTORS, _MOST_OUTPUTS = 12, 6


def sensitivity_figure(fit: CheckedFit) -> Figure | None:
    """Bars for the factors that matter most, in a panel for each output that varies."""
    spec = fit.study.spec
    names = [*spec.inputs, *spec.parameters]
    shown = np.flatnonzero(np.isfinite(fit.sensitivity).any((1, 2)))[:_MOST_OUTPUTS]
    if not len(shown) or len(names) < 2:
        return None
    height = 0.22 * min(len(names), _MOST_FACTORS)
    figure, panels = grid(len(shown), min(len(shown), 2), height, gap=0.3, legend=True)
    for axes, output in zip(panels, shown, strict=True):
        order = np.argsort(-fit.sensitivity[output, :, 1], kind="stable")[:_MOST_FACTORS]
        (first, total), rows = fit.sensitivity[output, order].T, -np.arange(len(order))
        together = axes.barh(rows, total, color=BLUE, alpha=0.3)
        alone = axes.barh(rows, first, color=BLUE)
        for row, k, share in zip(rows.tolist(), order, total, strict=True):
            axes.text(share + 0.015, row, f"{label(names[k], 16)}, {share:.0%}", va="center")
        axes.set(xlim=(0, 1.45 if len(shown) > 1 else 1.2), yticks=[])
        axes.set_xticks([0, 0.5, 1], ["0", "50%", "100%"])
        axes.set_xlabel(f"share of the variance of {label(spec.outputs[output])}")
    add_legend(figure, [(alone, "alone (first order)"), (together, "with the others (total)")])
    return figure
