"""Values that are plainly no results, found without a model.

They are sentinels such as −999, spikes on a curve, values isolated from all others, and values
outside an output's support. Subtler errors need a fit: see `outliers` and `crashed_runs`.
"""

import re

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.names import listing
from kohdesign.model.choices import CurvePoint, ModelChoices
from kohdesign.study.curves import long_form
from kohdesign.study.study import Measurements, Runs, Study

_SENTINEL = re.compile(r"-?(0|1|9{2,}(\.9+)?|9\.9+e\+\d+|1e\+\d+)")
GAP = 0.5  # the isolation from which a value stands apart
_ABSURD = 100.0  # the isolation from which a measurement would swamp the search for other errors
_SPIKE = 12.0  # in the spread of the neighbouring points
_PAST_BOUNDS = 0.15  # of the range between them


def is_sentinel(values: Array) -> NDArray[np.bool_]:
    """Which values are ones that programs and people write for "no result"."""
    return np.array([bool(_SENTINEL.fullmatch(f"{value + 0.0:.12g}")) for value in values], bool)


def isolation(values: Array, tail: float = 0.25, least_range: float = 0.0) -> Array:
    """How far each value stands apart: the widest gap between it and the middle of the sample.

    As in Dixon's test, a gap is measured in the range of the values inside it, to which
    `least_range` is added. Only the share `tail` at each end can stand apart.
    """
    order = values.argsort()
    ordered, gaps = values[order], np.zeros(len(values))
    low = int(tail * len(values))
    high = len(values) - 1 - low
    while low > 0 or high < len(values) - 1:
        below = ordered[low] - ordered[low - 1] if low else np.inf
        above = ordered[high + 1] - ordered[high] if high < len(values) - 1 else np.inf
        inside = ordered[high] - ordered[low] + least_range or np.inf
        if below <= above:
            gaps[low - 1], low = max(gaps[low], below / inside), low - 1
        else:
            gaps[high + 1], high = max(gaps[high], above / inside), high + 1
    return gaps[order.argsort()]


def spikes(values: Array) -> NDArray[np.bool_]:
    """Which single points lie far from their curve's running median, as in Hampel's filter."""
    if len(values) < 7:
        return np.zeros(len(values), bool)
    padded = np.pad(values, 2, "median", stat_length=3)
    windows = np.lib.stride_tricks.sliding_window_view(padded, 5)
    level = np.median(windows, 1)
    gaps = np.abs(values - level)
    nearby = np.sort(np.abs(windows - level[:, None]), 1)[:, 3]
    gaps[[0, -1]] = 0.0  # a curve may well begin or end with a jump
    return gaps > np.maximum(np.ptp(level), _SPIKE * np.maximum(nearby, np.quantile(gaps, 0.75)))


def _isolated_sentinels(values: Array) -> Array:
    """The sentinels at either end of the values that stand apart from the rest."""
    distinct = np.unique(values[~np.isnan(values)])
    ends = np.unique([*distinct[:2], *distinct[-2:]])
    sentinels = ends[is_sentinel(ends) & (np.abs(ends) > 1)]
    rest = np.setdiff1d(distinct, sentinels)
    if len(rest) < 2:
        return sentinels[:0]
    few = np.array([*sentinels, *np.linspace(rest[0], rest[-1], 20)])  # only their range matters
    return sentinels[isolation(few)[: len(sentinels)] > GAP]


def _wild_points(
    rows: Runs | Measurements, names: list[str]
) -> tuple[list[CurvePoint], list[Concern]]:
    """The curves' sentinels and the measured curves' spikes, and what to tell the user."""
    if rows.curves is None:
        return [], []
    sentinels = [_isolated_sentinels(column) for column in long_form(rows).values.T]
    points, examples = [], []
    for row, curve in enumerate(rows.curves):
        for k, values in enumerate(curve.values.T):
            wild = np.isin(values, sentinels[k])
            if isinstance(rows, Measurements):  # a simulator's sharp peak is real
                rest = ~wild & ~np.isnan(values)
                wild[rest] = spikes(values[rest])
            for place in np.flatnonzero(wild).tolist():
                points.append((row, place, k))
                examples.append(
                    f"{names[k]!r} = {values[place]:.6g} at {curve.positions[place]:.6g}"
                )
    text = (
        f"{rows.place(dict.fromkeys(row for row, _, _ in points))}: the curve that starts here has "
        f"values far from all its others ({listing(examples, 3)}); they are left out. Check the "
        "record. `model: {outliers: keep}` takes them as they are."
    )
    return points, [Concern(Severity.HANDLED, text)] if points else []


def exclude_wild_points(study: Study, choices: ModelChoices) -> tuple[ModelChoices, list[Concern]]:
    """Exclude the sentinels and spikes on curves, and the runs that then lack an output."""
    of_runs, about_runs = _wild_points(study.runs, study.spec.outputs)
    of_field, about_field = _wild_points(study.field, study.spec.outputs)
    choices = choices.but(excluded_run_points=tuple(of_runs), excluded_field_points=tuple(of_field))
    emptied = np.flatnonzero(np.isnan(choices.runs(study.runs).outputs).any(1))
    return choices.but(excluded_runs=tuple(emptied.tolist())), about_runs + about_field


def exclude_impossible_values(
    study: Study, choices: ModelChoices
) -> tuple[ModelChoices, list[Concern]]:
    """Leave out the measurements that are absurdly isolated, or outside their output's support."""
    field, runs, found = choices.field(study.field), choices.runs(study.runs), []
    impossible, search = np.zeros(field.outputs.shape, bool), study.spec.model.outliers == "auto"
    for k, (name, scale) in enumerate(choices.outputs.items()):
        known = np.flatnonzero(~np.isnan(field.outputs[:, k]))
        values, reach, (low, high) = (
            field.outputs[known, k],
            float(np.ptp(runs.outputs[:, k])),
            scale.bounds,
        )
        odd = (isolation(values, 0.4, reach) > _ABSURD) & search
        reach = reach if low is None or high is None else high - low
        # What is further out than noise could take it must not count as a value at the bound.
        far = np.abs(values - np.clip(values, low, high)) > _PAST_BOUNDS * reach
        if far.sum() > len(values) / 3:
            text = (
                f"{field.place(known[far])}: {name!r} is far outside its `bounds`, and counts as "
                "at them. Are the bounds and the measurements in the same unit?"
            )
            found.append(Concern(Severity.WRONG, text))
        else:
            odd |= far & search
        impossible[known, k] = odd | ((values <= 0) & (scale.transform == "log"))
    return choices.suspecting(field, np.where(impossible, np.inf, 0.0)), found
