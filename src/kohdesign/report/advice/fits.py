"""Figures of one output's fit and discrepancy along the slices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kohdesign.advice.calibration import CheckedFit
from kohdesign.base.arrays import Array
from kohdesign.report.advice.canvas import MANY_POINTS, add_legend, columns_for, grid
from kohdesign.report.advice.slices import Bands, Slice, fitted
from kohdesign.report.advice.ticks import axis_label, follow_kind, is_log
from kohdesign.report.style import BLUE, GREEN, GREY, INK, ORANGE, RED
from kohdesign.study.schema.spec import StudySpec


def _band(axes: Axes, x: Array, ends: Array, apart: bool, colour: str, alpha: float) -> Any:
    """Shade an interval; as separate bars if `apart`, for the levels of a categorical input."""
    if apart:
        bars = axes.bar(x, ends[1] - ends[0], 0.5, ends[0], color=colour, alpha=alpha, linewidth=0)
        for bar in bars:
            bar.sticky_edges.y.clear()
        return bars[0]
    return axes.fill_between(x, *ends, color=colour, alpha=alpha, linewidth=0)


def _line(axes: Axes, x: Array, y: Array, apart: bool, colour: str, style: str = "-") -> Line2D:
    if apart:
        x, y = (x[:, None] + [-0.25, 0.25, np.nan]).ravel(), y.repeat(3)
    return axes.plot(x, y, style, color=colour)[0]


def draw_fit(
    axes: Axes, x: Array, bands: Bands, output: int, apart: bool = False
) -> dict[str, Any]:
    """Draw the prediction, its intervals and the simulator. Returns the legend's entries."""
    process, noisy = bands.process[..., output], bands.measurement[1:, :, output]
    inner = _band(axes, x, process[1:], apart, BLUE, 0.25)
    return {
        "prediction, 95%": (inner, _line(axes, x, process[0], apart, BLUE)),
        "with noise": _band(axes, x, noisy, apart, BLUE, 0.12),
        "simulator alone": _line(axes, x, bands.simulator[:, output], apart, ORANGE, "--"),
    }


def draw_discrepancy(axes: Axes, x: Array, bands: Bands, output: int, apart: bool = False) -> None:
    gap = bands.discrepancy[..., output]
    axes.axhline(0, color=GREY, linewidth=0.6)
    _band(axes, x, gap[1:], apart, GREEN, 0.2)
    _line(axes, x, gap[0], apart, GREEN)


def fit_figure(fit: CheckedFit, chosen: Array, cuts: Sequence[Slice], output: int) -> Figure:
    spec = fit.screened.spec
    name, names = spec.outputs[output], [list(spec.inputs)[cut.column] for cut in cuts]
    field = fit.screened.field
    # Measurements off the slices are not moved onto them, but get a panel of their own.
    apart = not all(cut.on_it.all() for cut in cuts)
    figure, panels = grid_of(len(cuts) + apart, 1.8, legend=True)
    entries: dict[str, Any] = {}
    places = [np.where(cut.on_it, field.inputs[:, cut.column], np.nan) for cut in cuts]
    for axes, cut, along in zip(panels, cuts, names, strict=False):
        entries |= draw_fit(axes, cut.along, cut.bands, output, along in spec.levels)
        for value in (chosen if len(spec.inputs) == 1 else chosen[:1])[:, cut.column]:
            entries["suggested"] = axes.axvline(value, color=RED, linewidth=0.9, linestyle=":")
    if apart:
        places.append(predicted := fitted(fit)[:, output])
        panels[-1].plot(*[[predicted.min(), predicted.max()]] * 2, color=BLUE)
        if is_log(spec, name):
            panels[-1].set_xscale("log")
        names.append(name)
    for axes, x in zip(panels, places, strict=True):
        entries |= _measurements(axes, fit, x, output)
    finish(panels, spec, names, name)
    if apart:
        panels[-1].set_xlabel(f"predicted {axis_label(spec, name, 18)}")
        panels[-1].set_title("all measurements", size=7.5)
    for axes, x in zip(panels, places, strict=True):
        entries |= _suspects(axes, fit, x, output)
    add_legend(figure, [(handle, text) for text, handle in entries.items()])
    return figure


def discrepancy_figure(spec: StudySpec, cuts: Sequence[Slice], output: int) -> Figure:
    names = [list(spec.inputs)[cut.column] for cut in cuts]
    figure, panels = grid_of(len(cuts), 1.25)
    for axes, cut, along in zip(panels, cuts, names, strict=True):
        draw_discrepancy(axes, cut.along, cut.bands, output, along in spec.levels)
    finish(panels, spec, names, axis_label(spec, spec.outputs[output], 16, "gap in "))
    return figure


def grid_of(count: int, height: float, legend: bool = False) -> tuple[Figure, list[Axes]]:
    columns = columns_for(count)
    return grid(count, columns, height * (0.8 if columns == 3 else 1), gap=0.25, legend=legend)


def finish(panels: Sequence[Axes], spec: StudySpec, names: Sequence[str], quantity: str) -> None:
    """Label the panels, and give them one vertical range."""
    if is_log(spec, quantity):
        for axes in panels:
            axes.set_yscale("log")
    limits = np.array([axes.get_ylim() for axes in panels])
    for index, (axes, name) in enumerate(zip(panels, names, strict=True)):
        axes.margins(x=0.02)
        axes.set_xlabel(axis_label(spec, name))
        axes.set_ylim(limits.min(), limits.max())
        follow_kind(axes, "x", spec, name)
        follow_kind(axes, "y", spec, quantity)
        if index % columns_for(len(panels)):
            axes.tick_params(labelleft=False)
            axes.yaxis.get_offset_text().set_visible(False)
        else:
            axes.set_ylabel(axis_label(spec, quantity) if quantity in spec.outputs else quantity)


def _measurements(axes: Axes, fit: CheckedFit, x: Array, output: int) -> dict[str, Line2D]:
    """Draw the measurements at `x`, which is NaN for those that do not belong in the panel."""
    field, entries = fit.screened.field, {}
    y = field.outputs[:, output]
    beyond = np.zeros(len(y)) if field.beyond is None else field.beyond[:, output]
    shown = ~np.isnan(x + y) & ~fit.suspects[:, output]
    style: dict[str, Any] = {"color": INK, "ms": 3.2, "rasterized": len(y) > MANY_POINTS}
    kinds = ((0, "o", "measured"), (-1, "v", "at most"), (1, "^", "at least"))
    for side, marker, text in kinds:
        if (own := shown & (beyond == side)).any():
            (entries[text],) = axes.plot(x[own], y[own], marker, **style)
    return entries


def _suspects(axes: Axes, fit: CheckedFit, x: Array, output: int) -> dict[str, Line2D]:
    """Mark outliers. Those beyond the panel stand at its edge, so that the fit can be seen."""
    if not (own := fit.suspects[:, output] & ~np.isnan(x)).any():
        return {}
    y = fit.screened.field.outputs[own, output].clip(*axes.get_ylim())
    return {"suspect": axes.plot(x[own], y, "x", color=RED, ms=5, clip_on=False, scaley=False)[0]}
