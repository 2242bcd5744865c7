"""One look for every figure: sizes for a journal's page, and colours safe for colour blindness."""

import json
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    AutoLocator,
    FixedLocator,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
)

from kohdesign.base.files import atomic
from kohdesign.study.schema.catalogue import CRITERIA

WIDTH = 7.2  # inches: two columns
DPI = 200

# Okabe and Ito's palette.
BLUE, SKY, RED, ORANGE = "#0072B2", "#56B4E9", "#D55E00", "#E69F00"
GREEN, PURPLE = "#009E73", "#CC79A7"
INK, GREY, PALE = "#222222", "#808080", "#E8E8E8"

CRITERION_COLOURS = dict(zip(CRITERIA, cycle([INK, SKY, BLUE, ORANGE, RED, GREEN, PURPLE, GREY])))
CRITERION_MARKERS = dict(zip(CRITERIA, cycle("*osv^DPX<>h")))

SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "figure.titlesize": 9,
    "figure.labelsize": 8,
    "pdf.fonttype": 42,
    # Names come from the user's files, and a dollar sign in one is only a dollar sign.
    "text.parse_math": False,
}


def styled() -> AbstractContextManager[None]:
    """A context in which to draw and save, which restores the caller's Matplotlib settings."""
    return mpl.rc_context(SETTINGS)


def panels(
    rows: int, columns: int, height: float, width: float = WIDTH, **options: Any
) -> tuple[Figure, np.ndarray]:
    """A figure outside pyplot, so that it needs no screen, and its axes as (rows, columns)."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def wrapped_panels(
    count: int, columns: int, margin: float, row_height: float, **options: Any
) -> tuple[Figure, np.ndarray]:
    """`count` panels in rows of `columns`, with the spare ones hidden. Heights are in inches."""
    rows = -(-count // columns)
    figure, axes = panels(rows, columns, margin + rows * row_height, **options)
    for spare in axes.flat[count:]:
        spare.set_visible(False)
    return figure, axes


def legend_below(figure: Figure, axes: Axes) -> None:
    """Put one panel's legend under the whole figure, in the fewest rows that fit its width."""
    handles, labels = axes.get_legend_handles_labels()
    for rows in range(1, len(labels) + 1):
        columns = -(-len(labels) // rows)
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width < figure.bbox.width:
            return
        legend.remove()


def plain_log(axis: Axis, most: int = 6) -> None:
    """Label a finished logarithmic axis with at most `most` ordinary numbers."""
    low, high = sorted(axis.get_view_interval())
    for steps in (
        (1, 1.2, 1.5, 2, 3, 4, 5, 6, 7, 8, 9),
        (1, 1.5, 2, 3, 5, 7),
        (1, 2, 5),
        (1, 3),
        (1,),
    ):
        ticks = np.asarray(LogLocator(subs=steps, numticks=99).tick_values(low, high))
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        if len(ticks) <= most and np.all(np.diff(np.log(ticks)) > np.log(high / low) / (most + 1)):
            break
    if len(ticks) < 2:
        ticks = np.asarray(MaxNLocator(3).tick_values(low, high))
        ticks = ticks[(ticks >= low) & (ticks <= high)]
    axis.set_ticks(ticks[:: -(-len(ticks) // most) or 1])
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def name_levels(axis: Axis, levels: Sequence[str] | None) -> None:
    """Label an input's axis with the names of its levels, if it has any."""
    if levels:
        axis.set_ticks(range(len(levels)), levels, rotation=30, ha="right", rotation_mode="anchor")


def save(figure: Figure, stem: Path, record: Mapping[str, Any]) -> None:
    """Write `stem` as PNG and as PDF, each with the record of what made it."""
    description = json.dumps(record)
    formats = {".png": {"Description": description}, ".pdf": {"Subject": description}}
    # A panel's size sets its ticks, whose width sets its size: fix them, or the two may not settle.
    figure.draw_without_rendering()
    for axis in (axes.yaxis for axes in figure.axes):
        if isinstance(axis.get_major_locator(), AutoLocator):
            axis.set_major_locator(FixedLocator(list(axis.get_majorticklocs())))
    for suffix, metadata in formats.items():
        with atomic(stem.with_name(stem.name + suffix)) as scratch:
            figure.savefig(scratch, dpi=DPI, metadata=metadata)
        figure.set_layout_engine("none")  # solving it is half the time
