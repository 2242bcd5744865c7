"""The figure of where experiments fail."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from kohdesign.base.arrays import Array
from kohdesign.model.feasibility import Chance
from kohdesign.report.advice.canvas import add_legend, grid, label, mark_chosen
from kohdesign.report.advice.ticks import axis_label
from kohdesign.report.style import BLUE, INK, ORANGE, RED, plain_log
from kohdesign.study.study import Study

_STEPS, _BACKGROUNDS, _MOST_INPUTS = 25, 12, 3
_SHADES = LinearSegmentedColormap.from_list("failing", [ORANGE, "white"])
_WORKED: dict[str, Any] = {"marker": "o", "color": BLUE, "ls": "", "ms": 3.5, "clip_on": False}
_FAILED: dict[str, Any] = {"marker": "x", "color": INK, "ls": "", "ms": 5, "clip_on": False}


def failures_figure(study: Study, chance: Chance, chosen: Array) -> Figure:
    """The chance of a result, along one input or over pairs of the three that matter most.

    Inputs that a panel does not show are averaged over the study's settings. The study must have
    inputs; `chosen` may have no rows.
    """
    assert study.failed is not None
    known = np.vstack([study.candidates, study.targets, study.field.inputs, study.failed])
    lines = {k: _line(study, k, known[:, k]) for k in range(known.shape[1])}
    varying = [k for k, line in lines.items() if len(line) > 1] or [0]
    backgrounds = np.random.default_rng(0).permutation(known)[:_BACKGROUNDS]

    def averaged(*columns: int) -> Array:
        mesh = np.stack(np.meshgrid(*(lines[k] for k in columns)), -1)
        rest = backgrounds[: 1 if len(varying) == len(columns) else None]
        settings = np.repeat(rest[:, None], mesh[..., 0].size, axis=1)
        settings[..., columns] = mesh.reshape(-1, len(columns))
        return chance(np.vstack(list(settings))).reshape(len(rest), *mesh.shape[:-1]).mean(0)

    entries: list[tuple[Any, str]] = [
        (Line2D([], [], **_WORKED), "gave a result"),
        (Line2D([], [], **_FAILED), "failed"),
        *[(Line2D([], [], marker="o", color=RED, ls="", ms=7), "suggested")] * bool(len(chosen)),
    ]
    if len(varying) == 1:
        figure, (axes,) = grid(1, 1, 1.5, legend=True)
        (k,) = varying
        style = "s" if list(study.spec.inputs)[k] in study.spec.levels else "-"
        axes.plot(lines[k], 100 * averaged(k), style, color=ORANGE)
        axes.plot(study.field.inputs[:, k], np.full(len(study.field.inputs), 100), **_WORKED)
        axes.plot(study.failed[:, k], np.zeros(len(study.failed)), **_FAILED)
        mark_chosen(axes, chosen[:, k], 100 * chance(chosen))
        axes.set(ylim=(-6, 106), ylabel="chance of a result, %")
        _dress(axes, "x", study, k)
    else:
        shown = sorted(varying, key=lambda k: -np.ptp(averaged(k)))[:_MOST_INPUTS]
        pairs = list(combinations(sorted(shown), 2))
        figure, panels = grid(len(pairs), len(pairs), 2.4 if len(pairs) == 1 else 1.7, legend=True)
        for axes, pair in zip(panels, pairs, strict=True):
            edges = [_edges(study, k, lines[k]) for k in pair]
            axes.pcolormesh(*edges, averaged(*pair), cmap=_SHADES, vmin=0, vmax=1, rasterized=True)
            axes.plot(*study.field.inputs[:, pair].T, **_WORKED)
            axes.plot(*study.failed[:, pair].T, **_FAILED)
            mark_chosen(axes, chosen[:, pair[0]], chosen[:, pair[1]])
            for side, k in zip("xy", pair, strict=True):
                _dress(axes, side, study, k)
        entries += [(Patch(color=_SHADES(0.5)), "fails half the time")]
        entries += [(Patch(color=_SHADES(0.0)), "always fails")]
    add_legend(figure, entries)
    return figure


def _kind(study: Study, column: int) -> str:
    return study.spec.input_kinds.get(list(study.spec.inputs)[column], "linear")


def _line(study: Study, column: int, known: Array) -> Array:
    """Values of one input that span those of the study."""
    kind, low, high = _kind(study, column), known.min(), known.max()
    if kind == "levels" or low == high:
        return np.unique(np.arange(low, high + 1))
    line = (np.geomspace if kind == "log" else np.linspace)(low, high, _STEPS)
    return np.unique(line.round()) if kind == "integer" else line


def _edges(study: Study, column: int, line: Array) -> Array:
    log = _kind(study, column) == "log"
    line = np.log(line) if log else line
    padded = np.pad(line, 1, mode="reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if log else edges


def _dress(axes: Axes, side: str, study: Study, column: int) -> None:
    """Label and scale one axis to suit its input."""
    name, kind = list(study.spec.inputs)[column], _kind(study, column)
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_label_text(axis_label(study.spec, name))
    if kind == "log":
        axes.set(**{f"{side}scale": "log"})
        plain_log(axis, most=5)
    elif kind == "integer":
        axis.set_major_locator(MaxNLocator(5, integer=True))
    elif kind == "levels":
        levels = study.spec.levels[name]
        axis.set_ticks(range(len(levels)), [label(each, 7) for each in levels], size=6.5)
