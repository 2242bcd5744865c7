"""The best setting, drawn on the predicted surface through it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kohdesign.advice.best_setting import BestSetting
from kohdesign.base.arrays import Array, Mask
from kohdesign.design.process_samples import marginal_samples
from kohdesign.report.advice.canvas import add_legend, grid, mark_chosen
from kohdesign.report.advice.slices import steps_along
from kohdesign.report.advice.ticks import axis_label, follow_kind
from kohdesign.report.style import BLUE, GREY, INK, RED
from kohdesign.study.points.region import Region, crossed

_DRAWS, _SAMPLES = 64, 256  # enough for a picture
_STAR: dict[str, Any] = {"ms": 21, "mfc": "gold", "mec": INK, "zorder": 3, "clip_on": False}
_BROKEN: dict[str, Any] = {"facecolor": "none", "edgecolor": GREY, "hatch": "////", "lw": 0}


def best_figure(best: BestSetting, chosen: Array) -> tuple[Figure, str]:
    """A map over the two inputs that matter most, or a curve over the only one; and its caption."""
    study = best.fit.screened
    region = Region.to_choose_from(study.spec)
    varying = np.flatnonzero(region.low < region.high).tolist() or [0]
    lines = [_plane(best, [k], 7)[1] for k in varying]
    changes = [np.ptp(np.nan_to_num(_predicted(best, line)[0][0])) for line in lines]
    columns = sorted(varying[k] for k in np.argsort(changes)[-2:])
    figure, (axes,) = grid(1, 1, 2.6 if len(columns) > 1 else 1.7, legend=True)
    entries = (_map if len(columns) > 1 else _curve)(axes, best, columns, chosen)
    entries = {"best so far": Line2D([], [], ls="", marker="*", ms=11, mfc="gold", c=INK)} | entries
    add_legend(figure, [(handle, text) for text, handle in entries.items()])
    names = [*(list(study.spec.inputs)[k] for k in columns), *best.goal.quantities]
    axes.set(xlabel=axis_label(study.spec, names[0]), ylabel=axis_label(study.spec, names[1]))
    follow_kind(axes, "x", study.spec, names[0])
    follow_kind(axes, "y", study.spec, names[1])
    caption = f"The predicted {best.goal.quantities[0]}"
    if len(varying) > 2:
        return figure, (
            f"{caption} over the two inputs that change it most, with the others as in the best "
            "setting. The marked points may differ in those others."
        )
    return figure, caption + ", with the 95% range of its true value" * (len(columns) < 2) + "."


def _plane(best: BestSetting, columns: list[int], count: int) -> tuple[list[Array], Array]:
    """The steps along some inputs, and their grid with the other inputs at the best setting."""
    study = best.fit.screened
    ranges = list(study.spec.inputs.values())
    steps = [steps_along(study, k, *ranges[k], count) for k in columns]
    settings = np.tile(best.recommendation.setting, (len(places := crossed(steps)), 1))
    settings[:, columns] = places
    return steps, settings


def _predicted(best: BestSetting, settings: Array) -> tuple[Array, Mask]:
    """The objective's median and 95% range, (3, settings), and which settings are ruled out."""
    objective, region = best.goal.objective, Region.to_choose_from(best.fit.screened.spec)
    values = marginal_samples(best.fit.posterior.thinned(_DRAWS), objective, settings, _SAMPLES)
    out = objective.within_limits(values).mean(0) < 0.5
    if not region.constraints.equalities:  # which a plane hardly ever meets
        out |= ~region.constraints.met(settings)
    return np.quantile(values[..., objective.column], [0.5, 0.025, 0.975], axis=0), out


def _map(axes: Axes, best: BestSetting, columns: list[int], chosen: Array) -> dict[str, Any]:
    study, entries = best.fit.screened, dict[str, Any]()
    (x, y), settings = _plane(best, columns, 31)
    band, out = _predicted(best, settings)
    surface, out = band[0].reshape(len(x), len(y)).T, out.reshape(len(x), len(y)).T
    if any(list(study.spec.inputs)[k] in study.spec.levels for k in columns):
        shades: Any = axes.pcolormesh(x, y, surface, cmap="Blues", alpha=0.8, rasterized=True)
        marks = axes.pcolor(x, y, np.ma.masked_where(~out, out), alpha=0.0)
        marks.set(alpha=None, **_BROKEN)
    else:
        shades = axes.contourf(x, y, surface, 12, cmap="Blues", alpha=0.8)
        if out.any():
            axes.contourf(x, y, 1.0 * out, [0.5, 2], colors="none", hatches=["////"]).set(**_BROKEN)
    box = axes.get_position()
    axes.set_position((box.x0, box.y0, 0.86 * box.width, box.height))
    bar = axes.figure.colorbar(shades, axes.inset_axes((1.03, 0, 0.025, 1)))
    bar.set_label(axis_label(study.spec, best.goal.quantities[0]))
    axes.plot(*best.recommendation.setting[columns], "*", **_STAR)
    if len(measured := np.unique(study.field.inputs[:, columns], axis=0)):
        (entries["measured"],) = axes.plot(*measured.T, "o", c=INK, mec="white", clip_on=False)
    if len(chosen):
        mark_chosen(axes, *chosen[:9, columns].T)
        (entries["suggested"],) = axes.plot([], [], "o", color=RED)
    return entries | ({"ruled out": Patch(**_BROKEN)} if out.any() else {})


def _curve(axes: Axes, best: BestSetting, columns: list[int], chosen: Array) -> dict[str, Any]:
    study, objective, entries = best.fit.screened, best.goal.objective, dict[str, Any]()
    (x,), settings = _plane(best, columns, 121)
    (middle, low, high), out = _predicted(best, settings)
    if list(study.spec.inputs)[columns[0]] in study.spec.levels:
        axes.errorbar(x, middle, [middle - low, high - middle], fmt="_", color=BLUE, ms=12)
    else:
        axes.fill_between(x, low, high, color=BLUE, alpha=0.2, lw=0)
        axes.plot(x, middle, color=BLUE)
    value = best.true_values[objective.column, 0]
    axes.plot(best.recommendation.setting[columns], value, "*", **_STAR)
    if not study.spec.curve and len(study.field.inputs):
        values = study.field.inputs[:, columns[0]], study.field.outputs[:, objective.column]
        (entries["measured"],) = axes.plot(*values, "o", color=INK, ms=3, scaley=False)
    for place in chosen[:, columns[0]]:
        entries["suggested"] = axes.axvline(place, color=RED, linewidth=0.9, linestyle=":")
    for target in (objective.goal.match or {}).values():
        entries["to match"] = axes.axhline(target, color=INK, linewidth=0.8, linestyle="--")
    if out.any():
        across = axes.get_xaxis_transform()
        entries["ruled out"] = axes.fill_between(x, 0, 1, out, transform=across, **_BROKEN)
    return entries
