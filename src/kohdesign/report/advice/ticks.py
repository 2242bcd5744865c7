"""Axes that follow a column's kind: logarithmic, whole numbers, or the names of levels."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from kohdesign.report.advice.canvas import label
from kohdesign.report.style import plain_log
from kohdesign.study.kinds import with_unit
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.variables import OutputSpec


def axis_label(spec: StudySpec, name: str, most: int = 26, before: str = "") -> str:
    """An input's or output's name, shortened to `most` letters, and its unit."""
    return label(with_unit(spec, name, before + label(name, most)), most + len(before) + 12)


def is_log(spec: StudySpec, name: str) -> bool:
    transform = spec.output_scales.get(name, OutputSpec()).transform
    axis = spec.curve.scale if spec.curve and name == spec.curve.along else None
    return "log" in (spec.input_kinds.get(name), transform, axis)


def follow_kind(axes: Axes, which: Literal["x", "y"], spec: StudySpec, name: str) -> None:
    """Set an axis's scale and ticks for the column `name`, once the panel is drawn."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    if name in spec.levels:
        levels = spec.levels[name]
        names = [label(level, max(4, 36 // len(levels)) if which == "x" else 8) for level in levels]
        axis.set_ticks(range(len(levels)), names)
        axes.set(**{f"{which}lim": (-0.5, len(levels) - 0.5)})
    elif spec.input_kinds.get(name) == "integer":
        axis.set_major_locator(MaxNLocator(6, integer=True))
    elif is_log(spec, name):
        axes.set(**{f"{which}scale": "log"})
        axes.minorticks_off()
        plain_log(axis, most=5)
