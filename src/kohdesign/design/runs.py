"""The simulator runs that most reduce the emulator's error where it matters.

It matters at pairs r = (x, θ) of a target or measured setting and a posterior draw. A run at c
lowers the emulator's variance there by Σ_r w_r cov(r, c)² / (var(c) + nugget), whatever its
result. Runs are taken greedily by this, summed over the emulator's terms. This is the integrated
variance reduction known as ALC (Cohn, 1996), with weights from the posterior.
"""

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.inference.fit import Fit
from kohdesign.model import linalg
from kohdesign.model.emulator import Emulator, Term
from kohdesign.model.responses.curve_emulator import CurveEmulator
from kohdesign.model.runtime import derive_seed, tensor
from kohdesign.model.scaling import row_order
from kohdesign.study.field.rounding import SAME_SETTING

_PAIRS = 600  # under the posterior, and as many around it; 2 and 3 divide it
# The weight of those around it. A posterior that rests on few runs may be in the wrong place.
_EXPLORING = 0.1
_FARTHEST = 3.0  # prior sds


def choose_runs(fit: Fit, count: int) -> Array:
    """Choose the next runs, best first, as (count, inputs + parameters) in the user's units.

    The study's pending runs count as made, so none of them is chosen again.
    """
    pairs, weights = weighted_pairs(fit)
    emulator, pending = fit.emulator.surrogate, fit.screened.pending_runs
    if isinstance(emulator, CurveEmulator):
        return best_runs(
            emulator.coefficients, pairs, weights, count, pending, emulator.component_variances
        )
    assert isinstance(emulator, Emulator)
    return best_runs(emulator, pairs, weights, count, pending)


def weighted_pairs(fit: Fit) -> tuple[Array, Array]:
    """Rows of inputs and parameters, and how much the emulator's error at each one matters.

    The inputs are the study's own settings, so they keep to its kinds and constraints.
    """
    posterior, model, study = fit.posterior, fit.posterior.model, fit.screened
    rng = np.random.default_rng(derive_seed(study.spec.seed, "runs", len(study.runs.inputs)))

    def evenly(groups: list[Array]) -> Array:
        """Each group that has rows fills the same share."""
        groups = [
            rows[row_order(model.scaling.inputs.scaled(rows))] for rows in groups if len(rows)
        ]
        picks = [rows[np.resize(rng.permutation(len(rows)), _PAIRS)] for rows in groups]
        return np.vstack([rows[: _PAIRS // len(picks)] for rows in picks])

    needed = [study.targets, np.unique(study.field.inputs, axis=0)]
    if not any(map(len, needed)):
        needed = [study.runs.inputs]
    inputs = np.vstack([evenly(needed), evenly([*needed, study.candidates])])
    draws = posterior.draws.coordinates.cpu().numpy()
    draws = draws[np.resize(rng.permutation(len(draws)), _PAIRS)]
    # From a small step away from a draw to a fresh one from the prior, and always within it.
    step = rng.uniform(0, 1, (_PAIRS, 1))
    fresh = rng.standard_normal(draws.shape).clip(-_FARTHEST, _FARTHEST)
    around = np.sqrt(1 - step**2) * draws + step * fresh
    coordinates = tensor(np.vstack([draws, around]), model.device)
    parameters = model.priors.in_user_units(coordinates)["parameters"]
    return np.hstack([inputs, parameters]), np.repeat([1 - _EXPLORING, _EXPLORING], _PAIRS) / _PAIRS


class _Remaining:
    """One term's correlation between points, given the runs and those counted as made."""

    def __init__(self, emulator: Emulator, term: Term, points: Tensor) -> None:
        embedded, runs = term.geometry.embed(points), term.geometry.embed(emulator.model.points)
        explained = term.explained(emulator.kernel(embedded, runs))
        self.correlation = emulator.kernel(embedded, embedded) - explained @ explained.T
        # The first entry of the runs' Cholesky factor is √(1 + nugget).
        self.nugget = (term.whitening[0, 0] ** -2 - 1).clamp(min=linalg.JITTER)
        self.scale = term.covariance.trace()  # each output relative to its runs' variance

    def _variance(self) -> Tensor:
        return linalg.diagonal(self.correlation).clamp(min=0.0) + self.nugget

    def gains(self, weights: Tensor) -> Tensor:
        return self.scale * (weights @ self.correlation.square()) / self._variance()

    def make(self, index: int) -> None:
        column = self.correlation[index] / self._variance()[index].sqrt()
        self.correlation.addr_(column, column, alpha=-1)


def best_runs(
    emulator: Emulator,
    pairs: Array,
    weights: Array,
    count: int,
    pending: Array | None = None,
    term_weights: Tensor | None = None,
) -> Array:
    """Choose the rows of `pairs` that most reduce the weighted variance over them all.

    `term_weights` weighs the emulator's terms, where they do not all matter alike.
    """
    scaling, device = emulator.scaling, emulator.device
    rows, inputs = pairs if pending is None else np.vstack([pairs, pending]), len(scaling.inputs)
    scaled = scaling.inputs.scaled(rows[:, :inputs]), scaling.parameters.scaled(rows[:, inputs:])
    points = tensor(np.hstack(scaled), device)
    padded = tensor(np.pad(weights, (0, len(rows) - len(pairs))), device)
    terms = [_Remaining(emulator, term, points) for term in emulator.terms]
    free = torch.cdist(points, emulator.model.points).amin(1) > SAME_SETTING

    def make(index: int) -> None:
        free[(points - points[index]).norm(dim=1) <= SAME_SETTING] = False
        for term in terms:
            term.make(index)

    for index in range(len(pairs), len(rows)):
        make(index)
    chosen: list[int] = []
    while len(chosen) < count:
        if not free.any():
            raise InputError(
                f"Asked for {count} runs, but only {len(chosen)} of the study's settings have not "
                "been run or are not pending. Ask for fewer."
            )
        gains = torch.stack([term.gains(padded) for term in terms])
        gains = gains.sum(0) if term_weights is None else term_weights @ gains
        chosen.append(int(gains.masked_fill(~free, -1.0).argmax()))
        make(chosen[-1])
    return rows[chosen]
