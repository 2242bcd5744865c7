"""Matching settings that were rounded in typing to the candidates that they came from."""

from decimal import Decimal

import numpy as np

from kohdesign.base.arrays import Array, Mask
from kohdesign.study.kinds import is_wide
from kohdesign.study.schema.spec import StudySpec

# As shares of an input's range.
SAME_SETTING = 1e-5  # settings this close in every input are the same one typed twice
ROUNDED = 6e-4  # how far rounding moves a candidate that the study lays out
_ROUND_NUMBER = 0.01  # how far a value such as 5 or 300 is taken to have been rounded
_ANY_NUMBER = 0.03


def last_digit(value: float) -> float:
    """The place value of the last digit that is not zero: 0.01 for 4.58, and 100 for 300."""
    return 10.0 ** int(Decimal(f"{value:.13g}").normalize().as_tuple().exponent)


def typed_candidates(
    spec: StudySpec, candidates: Array, settings: Array, slack: float = SAME_SETTING
) -> Mask:
    """Mark, for each setting, the nearest candidate that equals it or rounds to it."""
    found = np.zeros(len(candidates), dtype=bool)
    if not len(candidates) or not len(settings):
        return found
    for setting in np.unique(settings, axis=0):
        widths = np.array([_width(spec, *pair) for pair in zip(spec.inputs, setting, strict=True)])
        reach = [_reach(spec, *each) for each in zip(spec.inputs, setting, widths, strict=True)]
        gaps = np.abs(candidates - setting) / widths
        near = (gaps <= np.array(reach) / widths + slack).all(axis=1)
        if near.any():
            distance = gaps.max(axis=1, initial=0)
            found |= near & (distance <= distance[near].min() + SAME_SETTING)
    return found


def _width(spec: StudySpec, name: str, value: float) -> float:
    """The input's range, as its scale stretches it around `value`."""
    low, high = spec.inputs[name]
    if low < high and (spec.input_kinds.get(name) == "log" or is_wide(spec, name)):
        return max(value, low) * float(np.log(high / low))
    return high - low or abs(low) or 1.0


def _reach(spec: StudySpec, name: str, value: float, width: float) -> float:
    """How far from `value` a number may lie that was rounded to it."""
    if spec.input_kinds.get(name) in ("integer", "levels"):
        return 0.0
    # People choose 5 and 300 for being round, so these count as 5.0 and 300, not as 4.6 or 340.
    second_digit = 10.0 ** min(np.floor(np.log10(abs(value))) - 1, 0) if value else 0.0
    plausible = max(second_digit / 2, _ROUND_NUMBER * width)
    return min(last_digit(value) / 2, plausible, _ANY_NUMBER * width)
