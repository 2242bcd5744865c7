"""Sequential Monte Carlo with adaptive tempering (Del Moral, Doucet and Jasra, 2006).

The particles pass through π(z) ∝ N(z; 0, I) · old(z) · new(z)^τ as the temperature τ rises from 0
to 1. Each stage weights them by new^Δτ, resamples them, and moves them by Metropolis-Hastings
steps. The product of the stages' mean weights estimates the marginal likelihood of what is new.
"""

import math
from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.errors import NumericalError
from kohdesign.inference.clusters import Clusters
from kohdesign.inference.moves import Autoregressive, Differential, Local
from kohdesign.model.posterior import Draws
from kohdesign.model.runtime import Stream

# Coordinates (particles, size) to log likelihoods (particles, 2): what the particles have
# already absorbed, and what is new.
Likelihoods = Callable[[Tensor], Tensor]

_KEPT_SHARE = 0.5  # of the effective sample size, at each reweighting
_STARVED = 0.03  # of the exact mass, which an approximate likelihood may put at risk
_MOST_STAGES = 200
_MOVES_PER_FIT = 3
_NARROW = 0.3  # a mode's width along some coordinate, as a share of the population's
_GUIDING_STATES = 8  # of each particle, to which the clusters of such modes are fitted
_DRIFT = 2.5  # standard errors


class Effort(NamedTuple):
    """Moves go on until no coordinate has more `correlation` with its start, or they run out."""

    correlation: float
    moves: int

    def after_losing(self, share: float) -> "Effort":
        """Less effort, where reweighting lost less than the usual share of the sample size.

        The moves are in proportion to it, and a correlation falls geometrically with them.
        """
        part = min(1.0, share / (1 - _KEPT_SHARE))
        return Effort(self.correlation**part, max(1, round(self.moves * part)))


CAREFUL = Effort(0.7, 18)
ROUGH = Effort(0.8, 18)  # enough for a check, but too little for a Bayes factor
_AT_THE_END = Effort(0.45, 24)


def old_and_new(before: Tensor, after: Tensor) -> Tensor:
    """The two log likelihoods that lead from one whole log likelihood to another."""
    return torch.stack([before, (after - before).nan_to_num(*[-torch.inf] * 3)], 1)


def _next_step(new: Tensor, remaining: float) -> float:
    """About the largest rise in temperature whose weights keep half of the effective sample size.

    That is (Σ w)² / Σ w², with w = exp(rise · new) for the log likelihoods `new`, (particles,).
    """
    values = new[new.isfinite()].cpu().numpy()
    if not len(values):
        raise NumericalError(
            "The model gives the data no probability at any draw. Check the units of the tables "
            "and the fixed hyperparameters under `model`."
        )
    values = values - values.max()

    def keeps(step: float) -> bool:
        weights = np.exp(step * values)
        return weights.sum() ** 2 >= _KEPT_SHARE * len(values) * (weights**2).sum()

    step = remaining
    while not keeps(step):
        step *= 0.85
    return step


def _correlation(start: Tensor, now: Tensor) -> float:
    """The largest correlation, over coordinates, between the particles before and after moving.

    Particles that are all alike count as not having moved.
    """
    start, now = start - start.mean(0), now - now.mean(0)
    products = (start * now).sum(0) / (start.norm(dim=0) * now.norm(dim=0))
    return float(products.nan_to_num(1.0).max())


def _drifts(log_likelihoods: Tensor) -> bool:
    """Whether the mean of (states, particles) differs between the earlier and the later states.

    It is a paired z-test over the particles, which move almost independently.
    """
    earlier, later = log_likelihoods.tensor_split(2)
    change = later.mean(0) - earlier.mean(0)
    return bool(change.mean().abs() * math.sqrt(len(change)) > _DRIFT * change.std())


class Population:
    """Equally weighted particles, (particles, size), in two halves that are resampled apart.

    Each half is thus a check on the other.
    """

    def __init__(self, coordinates: Tensor, stream: Stream) -> None:
        self.coordinates, self.stream = coordinates, stream
        self.likelihoods = coordinates.new_zeros(len(coordinates), 2)
        self.statistics = {"stages": 0.0, "moves": 0.0, "correlation": 0.0, "log_evidence": 0.0}
        self._autoregressive = autoregressive = Autoregressive(stream)
        self._proposals = cycle([autoregressive] * 4 + [Differential(stream)])
        self._history: list[Tensor] = []  # the states at the present temperature
        self._lost = 0.0  # shares of the effective sample size, since the last final moves

    def absorb(
        self,
        likelihoods: Likelihoods,
        final: bool = True,
        whole: Likelihoods | None = None,
        effort: Effort = CAREFUL,
        quick: Likelihoods | None = None,
    ) -> bool:
        """Carry the particles from prior · old to prior · old · new, with `effort` at each stage.

        `final` particles are moved further at the end. There only the sum of the two log
        likelihoods matters, which `whole` may give more cheaply.

        `quick` approximates `likelihoods`, and is then what the particles have absorbed so far.
        It stands in until a stage would take them too far from the exact distribution, as when it
        lacks a mode. Returns whether it stood in to the end.
        """
        self.likelihoods = (quick or likelihoods)(self.coordinates)
        remaining = 1.0
        for _ in range(_MOST_STAGES):
            step = _next_step(self.likelihoods[:, 1], remaining)
            if quick and self._turned_exact(likelihoods, 1 - remaining, step):
                quick, step = None, _next_step(self.likelihoods[:, 1], remaining)
            remaining -= step
            lost = self._resample(step * self.likelihoods[:, 1])
            self._lost += lost
            if final and not remaining:
                effort, lost, self._lost = _AT_THE_END, self._lost, 0.0
            used = quick or (whole if whole and not remaining else likelihoods)
            self._move(used, 1 - remaining, effort.after_losing(lost))
            if not remaining:
                return quick is not None
        raise NumericalError(
            "The data lie too far from anything that the model allows. Check the units of the "
            "tables, and the priors and fixed hyperparameters."
        )

    def _turned_exact(self, exact: Likelihoods, temperature: float, step: float) -> bool:
        """Go over to the `exact` likelihoods now, if the step would starve a region without them.

        That is, if it would leave a few percent of the exact distribution's mass beyond what three
        times the particles' own weights could supply.
        """
        found = exact(self.coordinates)
        old, new = (found - self.likelihoods).T
        correction = (old + temperature * new).nan_to_num(*[-torch.inf] * 3)
        due = (correction + step * found[:, 1]).softmax(0)
        given = (step * self.likelihoods[:, 1]).softmax(0)
        if (due - 3 * given).clamp(min=0).sum() <= _STARVED:
            return False
        self.likelihoods = found
        self._lost += self._resample(correction)
        return True

    def _resample(self, log_weights: Tensor) -> float:
        """Resample each half systematically, and add the log mean weight to the log evidence.

        Returns the share of the effective sample size that the weights have lost.
        """
        count = len(log_weights)
        self.statistics["stages"] += 1
        self.statistics["log_evidence"] += float(log_weights.logsumexp(0)) - math.log(count)
        kept = []
        for half in torch.arange(count, device=log_weights.device).tensor_split(2):
            source = half if log_weights[half].isfinite().any() else (half + len(half)) % count
            weights = torch.softmax(log_weights[source], 0)
            kept.append(source[self.stream.systematic(weights, len(half))])
        rows = torch.cat(kept)
        self.coordinates, self.likelihoods = self.coordinates[rows], self.likelihoods[rows]
        return 1 - 1 / float(log_weights.softmax(0).square().sum() * count)

    def _step(
        self, likelihoods: Likelihoods, temperature: float, moved: Tensor, log_ratio: Tensor
    ) -> Tensor:
        """Accept or reject each particle's proposal, and return which were accepted."""
        found = likelihoods(moved)
        gain = _log_density(moved, found, temperature) + log_ratio
        gain -= _log_density(self.coordinates, self.likelihoods, temperature)
        accept = self.stream.uniform(len(moved)).log() < gain
        self.coordinates = torch.where(accept[:, None], moved, self.coordinates)
        self.likelihoods = torch.where(accept[:, None], found, self.likelihoods)
        self.statistics["moves"] += 1
        return accept

    def _move(self, likelihoods: Likelihoods, temperature: float, effort: Effort) -> None:
        """Take Metropolis-Hastings steps, with each of the proposals in turn."""
        start = self.coordinates
        self._history = [torch.cat([self.coordinates, self.likelihoods], 1)]
        for move in range(effort.moves):
            if move % _MOVES_PER_FIT == 0:
                self._autoregressive.fit(self.coordinates)
            proposal = next(self._proposals)
            accept = self._step(likelihoods, temperature, *proposal.propose(self.coordinates))
            proposal.adapt(int(accept.sum()) / len(accept))
            self._history.append(torch.cat([self.coordinates, self.likelihoods], 1))
            self.statistics["correlation"] = _correlation(start, self.coordinates)
            if move >= 2 and self.statistics["correlation"] < effort.correlation:
                return

    def _recent(self, count: int) -> list[Tensor]:
        """Each half's last `count` states, as rows of coordinates and the two log likelihoods."""
        return [
            half.flatten(0, 1) for half in torch.stack(self._history[-count:]).tensor_split(2, 1)
        ]

    def _clusters(self, states: Tensor) -> Clusters:
        return Clusters(states[:, :-2], states[:, -2:].sum(1), self.stream)

    def explore(self, likelihoods: Likelihoods, rounds: int) -> None:
        """If the posterior has narrow modes, go on with moves that enter and leave them.

        Tempering mostly leaves such a mode too few particles, and the usual moves hardly change
        that. The first half of the `rounds` is burn-in. While the particles still drift, half as
        many rounds follow, twice at most. A posterior without narrow modes pays for one fit of
        clusters.
        """
        self.statistics["narrowest"] = self._clusters(self._history[-1]).narrowest
        if self.statistics["narrowest"] > _NARROW:
            return
        if len(self._history) < _GUIDING_STATES:
            self._move(likelihoods, 1.0, Effort(0.0, _GUIDING_STATES))
        start, kept = self.coordinates, 2 * rounds  # a round records four states
        for length in (rounds, *[math.ceil(rounds / 2)] * 2):
            for _ in range(length):
                self._round(likelihoods)
            if not _drifts(torch.stack(self._history[-2 * kept :])[..., -2:].sum(-1)):
                break
        self.statistics["correlation"] = _correlation(start, self.coordinates)
        self._thin(kept)

    def _round(self, likelihoods: Likelihoods) -> None:
        """Nine draws from clusters fitted to the other half's recent states, and three walks."""
        guides = [self._clusters(states) for states in self._recent(_GUIDING_STATES)][::-1]
        for move in range(12):
            if move % 4 == 3:
                self._step(likelihoods, 1.0, *Local(self.stream).propose(self.coordinates))
            else:
                halves = map(Clusters.propose, guides, self.coordinates.tensor_split(2))
                self._step(likelihoods, 1.0, *map(torch.cat, zip(*halves, strict=True)))
            if move % 3 == 2:
                self._history.append(torch.cat([self.coordinates, self.likelihoods], 1))

    def _thin(self, count: int) -> None:
        """Take the particles evenly from the recent states, ordered by likelihood.

        Each mode then has its share more exactly than in any one state of the population.
        """
        kept = []
        for states, half in zip(self._recent(count), self.coordinates.tensor_split(2), strict=True):
            order = states[:, -2:].sum(1).argsort(stable=True)
            chosen = order[self.stream.systematic(torch.ones_like(states[:, 0]), len(half))]
            kept.append(states[chosen[self.stream.uniform(len(half)).argsort()]])
        self.coordinates, self.likelihoods = torch.cat(kept).tensor_split([-2], 1)

    def draws(self) -> Draws:
        """The particles as posterior draws, with the sampler's statistics."""
        density = _log_density(self.coordinates, self.likelihoods, 1.0)
        distinct = len(density.unique()) / len(density)
        return Draws(
            self.coordinates, density, "smc", statistics=self.statistics | {"distinct": distinct}
        )


def _log_density(coordinates: Tensor, likelihoods: Tensor, temperature: float) -> Tensor:
    """The tempered log density, −|z|² / 2 + log old + τ log new, up to a constant."""
    prior = -0.5 * coordinates.square().sum(1)
    return prior + likelihoods[:, 0] + temperature * likelihoods[:, 1]
