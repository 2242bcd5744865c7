"""Maximising a score over the allowed settings, without gradients.

An evenly spread set is scored, and then a few generations are sampled around the leaders, ever
closer. So steps, levels, constraints and Monte Carlo scores need nothing special. In many inputs
the best setting usually has some of them at an end, so the moves reach faces and corners.
"""

from collections.abc import Callable

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.design.domain import Domain
from kohdesign.study.points.region import distinct

Score = Callable[[Array], Array]  # (settings, inputs) in the user's units -> (settings,)

_LEADERS, _MOST_OFFSPRING = 8, 96
_WIDEST, _NARROWEST = 0.3, 0.03  # the sd of a move, as a share of the range


def _ranked(settings: Array, score: Score) -> Array:
    return settings[np.argsort(-score(settings), kind="stable")] if len(settings) else settings


def evolved(domain: Domain, score: Score, seed: int) -> Array:
    """Search the domain's region, and return good settings: the best, then others that lie apart.

    The leaders are scored again with each generation, so a score may be relative to its call.
    One that is not a number comes last.
    """
    settings, region = domain.candidates[domain.open], domain.region
    rng, varying = np.random.default_rng(seed), region.low < region.high
    inputs = int(varying.sum())

    def allowed(unit: Array) -> Array:
        return domain.among(region.settled(region.from_unit(np.clip(unit, 0, 1))))

    settings = settings[: 32 * min(1 + inputs, 12)]
    outward = 0.5 + (region.to_unit(settings[::3]) - 0.5) * 3
    settings = _ranked(distinct(np.vstack([settings, allowed(outward)])), score)
    spreads, former = np.geomspace(_WIDEST, _NARROWEST, 3 + min(inputs, 24) // 2), settings[:0]
    for spread in spreads:
        unit = region.to_unit(settings)
        leaders = leading(unit, spread)
        former = np.vstack([former, settings[leaders]])
        kept = former if spread == spreads[-1] else settings[leaders]
        offspring = allowed(_offspring(unit, leaders, spread, inputs, rng))
        settings = _ranked(distinct(np.vstack([kept, offspring])), score)
    unit = region.to_unit(settings)
    leaders = [row for apart in (_NARROWEST, _WIDEST, 2 * _WIDEST) for row in leading(unit, apart)]
    return distinct(np.vstack([settings[leaders], settings]))


def leading(unit: Array, distance: float) -> list[int]:
    """The first few rows that differ by `distance` in some input from each one taken before."""
    taken: list[int] = []
    left = np.arange(len(unit))
    while len(left) and len(taken) < _LEADERS:
        taken.append(int(left[0]))
        left = left[np.abs(unit[left] - unit[left[0]]).max(axis=1) >= distance]
    return taken


def _offspring(
    unit: Array, leaders: list[int], spread: float, inputs: int, rng: np.random.Generator
) -> Array:
    """Sample points near the leaders among the ranked rows of `unit`. Some leave the cube."""
    count = min(16 * (1 + inputs), _MOST_OFFSPRING)
    shape, weights = (count, unit.shape[1]), 1 / np.arange(1, len(leaders) + 1)
    parents = unit[rng.choice(leaders, count, p=weights / weights.sum())]
    moves = spread * rng.normal(size=shape) * rng.lognormal(0, 0.7, (count, 1))
    # Some inputs jump: to an end, anywhere (which changes a level), or to another leader's value.
    donors = unit[rng.integers(min(len(unit), 2 * _LEADERS), size=count)]
    jumps = np.where(rng.random(shape) < 0.6, rng.integers(2, size=shape), rng.random(shape))
    tried = np.where(rng.random(shape) < 0.2, jumps, parents + moves)
    offspring = np.where(rng.random(shape) < max(0.25, 1.5 / inputs), tried, parents)
    return np.where((rng.random(shape) < 0.5) & (rng.random((count, 1)) < 0.3), donors, offspring)
