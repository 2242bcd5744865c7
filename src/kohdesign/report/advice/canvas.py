"""Grids of panels with fixed margins, as images for the page. Solving a layout is slow."""

import base64
import io
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kohdesign.base.arrays import Array
from kohdesign.report.style import RED, WIDTH, styled

MANY_POINTS = 1500  # beyond this, a cloud of points is smaller as pixels than as shapes
_LEFT, _RIGHT, _BELOW, _ABOVE, _LEGEND = 0.72, 0.1, 0.44, 0.2, 0.22  # inches


@contextmanager
def drawing() -> Iterator[None]:
    """Draw in the report's style, and restore the caller's Matplotlib settings afterwards."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(
            {
                "svg.fonttype": "none",
                "svg.hashsalt": "kohdesign",
                "axes.titley": 1.0,
                "axes.formatter.limits": (-3, 5),
            }
        )
        # The browser draws the text, in fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        with styled():
            yield


def label(name: str, most: int = 26) -> str:
    """A user's name, short enough for an axis and free of what XML cannot hold."""
    plain = "".join(" " if unicodedata.category(c).startswith("C") else c for c in name)
    return plain if len(plain) <= most else f"{plain[: most - 1]}…"


def grid(
    count: int, columns: int, height: float, *, gap: float = _LEFT, legend: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, row by row. A panel's `height` and the `gap` are in inches."""
    rows, top = -(-count // columns), _LEGEND * legend
    whole = rows * (_ABOVE + height + _BELOW) + top
    width = (WIDTH - _LEFT - _RIGHT - gap * (columns - 1)) / columns
    figure = Figure(figsize=(WIDTH, whole))
    panels = []
    for row, column in (divmod(index, columns) for index in range(count)):
        left = _LEFT + column * (width + gap)
        bottom = (rows - 1 - row) * (_ABOVE + height + _BELOW) + _BELOW
        axes = figure.add_axes((left / WIDTH, bottom / whole, width / WIDTH, height / whole))
        axes.xaxis.set_major_locator(MaxNLocator(min(7, round(1 + 2 * width)), steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        # A stated place spares Matplotlib from measuring every tick label.
        axes.xaxis.set_label_coords(0.5, -0.25 / height)
        axes.yaxis.set_label_coords(-0.52 / width, 0.5)
        panels.append(axes)
    return figure, panels


def columns_for(count: int, least: int = 1) -> int:
    return max(least, 2 if count == 4 else min(count, 3))


def add_legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    handles: Sequence[Artist] = [handle for handle, _ in entries]
    figure.legend(
        handles,
        [text for _, text in entries],
        loc="upper center",
        ncols=len(entries),
        borderaxespad=0.2,
        columnspacing=1.3,
        handlelength=1.6,
        handletextpad=0.5,
    )


def mark_chosen(axes: Axes, x: Array, y: Array, first: int = 1) -> None:
    """Mark and number the suggestions, with the earliest on top."""
    for index in reversed(range(len(x))):
        layer: dict[str, Any] = {"zorder": 4 + 1 / (1 + index), "clip_on": False}
        axes.plot(x[index], y[index], "o", color=RED, markersize=10, mec="white", **layer)
        layer |= {"color": "white", "size": 6.5, "ha": "center", "va": "center_baseline"}
        axes.text(x[index], y[index], str(first + index), **layer)


def image(figure: Figure) -> str:
    """The figure as an SVG data URL. Inside an <img>, it can neither run nor load anything."""
    buffer = io.BytesIO()
    blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(buffer, format="svg", dpi=150, metadata=blank)
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
