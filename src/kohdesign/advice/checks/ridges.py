"""Posterior ridges: parameters that are identifiable only in combination.

On a ridge some sum f(a) + g(b) + … hardly varies, though its terms do: a + b, log a + log b, or
a² + b². The strength is 1 − var(sum) / Σ var(term) for the best such sum, the smallest additive
principal component (Donnell, Buja and Stuetzle, 1994). For two normal parameters it is
their absolute correlation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from kohdesign.advice.checks.modes import modes
from kohdesign.advice.parameters import Parameter
from kohdesign.base.arrays import Array

_STRONG_PAIR, _STRONG_GROUP = 0.8, 0.9
_LEAST_DRAWS, _MOST_DRAWS, _FOLDS = 20, 600, 4


@dataclass(frozen=True)
class Ridge:
    parameters: tuple[Parameter, ...]
    strength: float  # from 0 to 1
    correlation: float | None  # of a pair, on the priors' scales

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)


class _Dependence:
    """Measures a group's ridge within its largest mode: two separate clouds make no ridge."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = parameters
        self.draws = np.column_stack([each.on_scale(each.draws) for each in parameters])
        self.modes = np.column_stack(
            [np.argmax([mode.members for mode in modes(each)], axis=0) for each in parameters]
        )

    def __call__(self, group: Sequence[int]) -> Ridge:
        labels = np.unique(self.modes[:, group], axis=0, return_inverse=True)[1].ravel()
        draws = np.unique(self.draws[labels == np.bincount(labels).argmax()][:, group], axis=0)
        parameters = tuple(self.parameters[k] for k in group)
        if len(draws) < _LEAST_DRAWS or not np.ptp(draws, axis=0).all():
            return Ridge(parameters, 0.0, None)
        correlation = float(np.corrcoef(draws.T)[0, 1]) if len(group) == 2 else None
        return Ridge(parameters, _strength(draws[:: -(-len(draws) // _MOST_DRAWS)]), correlation)


def _strength(draws: Array) -> float:
    """The greater strength from linear terms, which need few draws, and from curved ones."""
    ranks = np.array([np.searchsorted(np.sort(each), each) + 0.5 for each in draws.T]) / len(draws)
    curved = np.stack([ndtri(ranks), ranks, ranks**2, ranks**3], -1)
    # Clipped, so that one stray draw makes no ridge.
    straight = draws.clip(*np.quantile(draws, [0.01, 0.99], axis=0)).T[..., None]
    return max(_held_out(straight), _held_out(curved), 0.0)


def _held_out(functions: Array) -> float:
    """The cross-validated strength, given basis functions as (parameters, draws, functions)."""
    bases = np.linalg.qr(functions - functions.mean(1, keepdims=True))[0]
    folds, terms = np.arange(bases.shape[1]) % _FOLDS, np.zeros(bases.shape[:2])
    for fold in range(_FOLDS):
        known = bases[:, folds != fold]
        whitening = np.linalg.pinv(np.linalg.qr(known, mode="r"))
        columns = np.hstack(list(known @ whitening))
        weights = np.linalg.eigh(columns.T @ columns)[1][:, 0].reshape(len(bases), -1, 1)
        terms[:, folds == fold] = (bases[:, folds == fold] @ whitening @ weights)[..., 0]
    return float(1 - np.square(terms.sum(0)).sum() / np.square(terms).sum())


def pairs(parameters: Sequence[Parameter]) -> list[Ridge]:
    """The ridge of every pair of parameters, however weak, with the strongest first."""
    if len(parameters) < 2:
        return []
    found = map(_Dependence(parameters), combinations(range(len(parameters)), 2))
    return sorted(found, key=lambda ridge: -ridge.strength)


def ridges(parameters: Sequence[Parameter]) -> list[Ridge]:
    """The strong pairs, then larger groups from which no parameter can be left out."""
    found = [pair for pair in pairs(parameters) if pair.strength >= _STRONG_PAIR]
    implied = {pair.names[1] for pair in found}
    pool = [k for k, parameter in enumerate(parameters) if parameter.name not in implied]
    if len(pool) < 3:
        return found
    dependence = _Dependence(parameters)
    while len(pool) > 2 and dependence(pool).strength >= _STRONG_GROUP:
        group = pool
        for spare in pool:
            rest = [k for k in group if k != spare]
            if len(rest) > 2 and dependence(rest).strength >= _STRONG_GROUP:
                group = rest
        found.append(dependence(group))
        pool = [k for k in pool if k != group[-1]]
    return found
