"""Curves that turn back along their axis, and so have two values at one position."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.study.curves import Indices
from kohdesign.study.study import Study

_TURN = 0.15  # the share of its span by which the axis must go back; less may be jitter
_FEWEST_POINTS = 4  # of a branch
_IN_BRANCHES = 0.8  # the share of the steps; in shuffled rows, few lie in long branches
# The gap between two branches: in its own noise, and as a share of the values' span.
_CLEAR, _MATTERS = 2.0, 0.005


def find_loops(positions: Array, values: Array, groups: Sequence[Indices]) -> NDArray[np.bool_]:
    """Which groups of a table's rows go out along the axis, and come back by another path."""

    def loops(rows: Indices, column: Array) -> bool:
        known = rows[np.isfinite(column[rows])]
        return is_loop(positions[known], column[known])

    return np.array([any(loops(rows, each) for each in values.T) for rows in groups], dtype=bool)


def is_loop(positions: Array, values: Array) -> bool:
    """Whether points, in the order recorded, have an outward and a return branch that differ."""
    steps = np.diff(positions)
    if (steps >= 0).all() or (steps <= 0).all():
        return False
    branches = [slice(start, end + 1) for start, end in pairwise(_turns(positions))]
    # One leap back to the start is a second curve, and no return.
    gradual = [
        each
        for each in branches
        if len(own := positions[each]) >= _FEWEST_POINTS
        and np.abs(np.diff(own)).max() < 0.9 * np.ptp(own)
    ]
    if sum(each.stop - each.start - 1 for each in gradual) < _IN_BRANCHES * len(steps):
        return False
    return any(
        _differ(positions, values, out, back)
        for out, back in pairwise(gradual)
        if out.stop - 1 == back.start
    )


def _turns(positions: Array) -> list[int]:
    """The first and last points, and the extremes from which the axis clearly goes back."""
    least, turns, furthest, direction = _TURN * np.ptp(positions), [0], 0, 0.0
    for point, position in enumerate(positions):
        move = position - positions[furthest]
        if move * direction > 0:
            furthest = point
        elif abs(move) > least:
            turns += [furthest] if direction else []
            furthest, direction = point, np.sign(move)
    return [*turns, len(positions) - 1]


def _differ(positions: Array, values: Array, out: slice, back: slice) -> bool:
    """Whether the gap between two branches, where both reach, is more than noise."""
    order = positions[out].argsort()
    outward = np.interp(positions[back], positions[out][order], values[out][order], np.nan, np.nan)
    gap = (values[back] - outward)[~np.isnan(outward)]
    if len(gap) < 3:
        return False
    # For white noise, the median absolute second difference is 0.674 · √6 of its sd.
    noise = np.median(np.abs(np.diff(gap, 2))) / 1.652
    rms = np.sqrt(np.square(gap).mean())
    clear = len(gap) < 2 * _FEWEST_POINTS or rms > _CLEAR * noise  # few points hide their noise
    return bool(clear and rms > _MATTERS * np.ptp(values))


def about_loops(study: Study) -> list[Concern]:
    """Name the measured and simulated curves that are loops, and say what to do."""
    return [
        Concern(
            Severity.WRONG,
            f"{rows.place(np.flatnonzero(rows.loops))}: {study.spec.axis[0]!r} goes out and turns "
            "back, so the curve is a loop, and its branches are mixed into one that is neither. "
            "Use time (or the distance travelled) as the curve's axis, or add the direction as an "
            "input with levels, such as `direction: {levels: [out, back]}`.",
        )
        for rows in (study.field, study.runs)
        if rows.loops is not None and rows.loops.any()
    ]
