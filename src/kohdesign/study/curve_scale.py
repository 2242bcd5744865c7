"""Whether a curve's axis is logarithmic, where the study leaves that to be found out."""

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.study.curves import within
from kohdesign.study.kinds import WIDE, has_length_in_units
from kohdesign.study.schema.spec import StudySpec

_FEWEST_POSITIONS = 5  # for their spacing to tell anything
_VERY_WIDE = 1000  # the ratio of the range's ends that decides where no positions do


def may_choose_log_axis(spec: StudySpec) -> bool:
    """Whether the scale is left open, and the range is positive and spans decades."""
    curve = spec.curve
    if curve is None or curve.scale != "auto" or spec.model.scales != "auto":
        return False
    low, high = curve.range
    return low > 0 and high >= WIDE * low and not has_length_in_units(spec, curve.along)


def has_log_axis(spec: StudySpec, *position_sets: Array) -> bool:
    """Whether the axis is logarithmic: as stated, or as the first set with enough positions says.

    People sample an axis about evenly on the scale on which their curve is smooth.
    """
    if spec.curve is None or not may_choose_log_axis(spec):
        return spec.curve is not None and spec.curve.scale == "log"
    for positions in position_sets:
        distinct = np.unique(positions[within(positions, spec.curve)])
        if len(distinct) >= _FEWEST_POSITIONS:
            return _unevenness(np.log(distinct)) < _unevenness(distinct)
    return spec.curve.range[1] >= _VERY_WIDE * spec.curve.range[0]


def _unevenness(ascending: Array) -> float:
    """The Wasserstein distance from even spacing, as a share of the span."""
    shares = (ascending - ascending[0]) / np.ptp(ascending)
    return float(np.abs(shares - np.linspace(0, 1, len(shares))).mean())


def about_axis_scale(spec: StudySpec, log: bool) -> list[Concern]:
    """Say which scale was chosen, if there was a choice, and how to override it."""
    if not may_choose_log_axis(spec):
        return []
    chosen, other = ("log", "linear") if log else ("linear", "log")
    text = (
        f"The axis {spec.axis[0]!r} is modelled and predicted on a {chosen} scale, going by its "
        f"range and the spacing of its points; `scale: {other}` under `curve` overrides this."
    )
    return [Concern(Severity.REMARK, text)]
