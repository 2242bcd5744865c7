"""The modes of one parameter's marginal posterior, found from its draws."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from kohdesign.advice.parameters import Parameter
from kohdesign.base.arrays import Array, Mask

_LEAST_SHARE = 0.04
_DEPTH = 4  # how many times denser a mode is than the valley beside it: normals 4 sd apart
_RISK = 0.005  # the error probability of each confidence bound on a density
_CELLS, _MOST_DRAWS = 100, 400  # order statistics compared; a cap on the effective sample size


@dataclass(frozen=True)
class Mode:
    """One mode's median, central 95% and posterior probability, in the user's units."""

    value: float
    lower: float
    upper: float
    share: float
    members: Mask  # which of the draws


def modes(parameter: Parameter) -> list[Mode]:
    """The modes in ascending order, split only at valleys that are deep and significant."""
    draws = parameter.on_scale(parameter.draws)
    repeats = np.unique(draws, return_counts=True)[1]
    effective = min(len(draws) ** 2 / np.square(repeats).sum(), _MOST_DRAWS)
    valleys = _valleys(draws, 1 / len(draws), effective)
    while True:
        labels = np.searchsorted([place for place, _ in valleys], draws)
        members = [labels == k for k in range(len(valleys) + 1)]
        heights = [_height(draws[each], each.mean()) for each in members]
        filled = [floor / min(heights[k : k + 2]) for k, (_, floor) in enumerate(valleys)]
        if max(filled, default=0) < 1 / _DEPTH:
            return [_mode(parameter.draws, each) for each in members]
        del valleys[int(np.argmax(filled))]


def _mode(draws: Array, members: Mask) -> Mode:
    value, lower, upper = np.quantile(draws[members], [0.5, 0.025, 0.975])
    return Mode(value, lower, upper, float(members.mean()), members)


def _height(draws: Array, share: float) -> float:
    """The density over the central half, which a spike at a bound does not raise."""
    return float(share / 2 / max(np.ptp(np.quantile(draws, [0.25, 0.75])), 1e-300))


def _quantiles(shapes: Array, probability: float) -> Array:
    """A quantile of each gamma distribution. Few of the shapes differ, and each is slow."""
    distinct, which = np.unique(shapes.round(9), return_inverse=True)
    return gammaincinv(distinct, probability)[which]


def _valleys(draws: Array, share_each: float, effective: float) -> list[tuple[float, float]]:
    """The place and density of each interval that is significantly thinner than both sides.

    Intervals run between order statistics, so that modes of any widths are seen alike. The
    probability between draws k apart is about Gamma(k) / n, which bounds the density there.
    """
    values, repeats = np.unique(draws, return_counts=True)
    if len(values) < 8:
        return []
    ends = np.unique(np.linspace(0, len(values) - 1, _CELLS).round().astype(int))
    below = (repeats.cumsum() - repeats / 2)[ends] * share_each
    first, last = np.triu_indices(len(ends), 1)
    share, width = below[last] - below[first], values[ends[last]] - values[ends[first]]
    counts = (
        np.maximum(share * effective, 1),
        np.minimum(share * effective, ends[last] - ends[first]),
    )
    most, least = _quantiles(counts[0], 1 - _RISK) / width, _quantiles(counts[1], _RISK) / width
    before, after = np.zeros((2, len(ends)))
    np.maximum.at(before, last, least)
    np.maximum.at(after, first, least)
    before, after = np.maximum.accumulate(before), np.maximum.accumulate(after[::-1])[::-1]
    sides = np.minimum(below[first], len(draws) * share_each - below[last])
    depth = np.minimum(before[first], after[last]) / most * (sides >= _LEAST_SHARE)
    best = int(depth.argmax())
    if depth[best] < 1.5:
        return []
    inside = values[ends[first[best]] : ends[last[best]] + 1]
    widest = int(np.diff(inside).argmax())
    place = float(inside[widest : widest + 2].mean())
    left, right = (
        _valleys(draws[side], share_each, effective) for side in (draws < place, draws > place)
    )
    # The thinnest of many intervals looks thinner than it is, so its density is rounded up.
    floor = gammaincinv(counts[0][best], 0.95) / effective / width[best]
    return [*left, (place, float(floor)), *right]
