"""The setting to use if one stops now, and those that might yet prove better.

It has the best expected utility of the real process among the settings that very likely keep the
limits, or else the best chance of keeping them, or else it comes nearest to them. So one lucky
measured value does not decide it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.design.domain import Domain
from kohdesign.design.objective import SAFE, Objective, preference
from kohdesign.design.process_samples import marginal_samples
from kohdesign.design.search import evolved
from kohdesign.inference.fit import Fit
from kohdesign.model.feasibility import success_chance
from kohdesign.model.runtime import chunks, derive_seed
from kohdesign.model.scaling import row_order

_ROUGH_DRAWS, _ROUGH_SAMPLES, _SAMPLES = 64, 256, 4096
_FINALISTS = 24  # for each reason to be one; they are judged by all the draws
_CONTENDERS, _CONTENDING_VALUES = 128, 256
_SETTINGS_AT_ONCE = 1024
_LIKELY = 0.5  # the chance of giving a result, below which a setting is not recommended
# Below this chance of keeping the limits, the likeliest setting is merely the least known.
UNLIKELY = 0.25


@dataclass(frozen=True)
class Recommendation:
    """The best setting so far, in the user's units."""

    contenders: Array  # (settings, inputs): the best first, then others that might be better
    chance: float  # that the real process keeps the limits there
    spread: float  # the range of the expected utility over the allowed settings

    @property
    def setting(self) -> Array:
        return self.contenders[0]

    @property
    def is_safe(self) -> bool:
        """Whether it very likely keeps the limits, allowing for the Monte Carlo error."""
        return self.chance >= SAFE - 0.01


class _Survey:
    """Judges settings roughly, with few draws, and remembers all that it has judged."""

    def __init__(self, fit: Fit, objective: Objective) -> None:
        self.objective, self.posterior = objective, fit.posterior.thinned(_ROUGH_DRAWS)
        self.succeeds = success_chance(fit.screened, fit.posterior.model.scaling)
        self.settings: list[Array] = []
        self.found: list[Array] = []
        self.shortfalls: list[Array] = []

    def judge(self, settings: Array) -> Array:
        """The utility's mean and sd, and the chance of keeping the limits, as (3, settings)."""
        parts, objective = [], self.objective
        for rows in chunks(len(settings), _SETTINGS_AT_ONCE):
            values = marginal_samples(self.posterior, objective, settings[rows], _ROUGH_SAMPLES)
            expected, chance = objective.merit(values)
            sd = objective.utility(values[..., objective.column]).std(0)
            usable = self.usable(settings[rows])
            self.shortfalls.append(objective.shortfall(values) + 1e9 * (usable < 1))
            parts.append([expected, np.nan_to_num(sd), chance * usable])
        self.settings.append(settings)
        self.found.append(np.hstack(parts))
        return self.found[-1]

    def usable(self, settings: Array) -> Array:
        """1, or nearly 0 where an experiment is more likely to fail than not."""
        if self.succeeds is None:
            return np.ones(len(settings))
        chance = self.succeeds(settings)
        return np.where(chance < _LIKELY, 1e-6 * chance, 1.0)

    def preferred(self, settings: Array) -> Array:
        expected, _, chance = self.judge(settings)
        return preference(expected, chance)


def _log_promise(found: Array, best: float) -> Array:
    """About the log of the expected improvement on `best`, as if each utility were normal."""
    expected, sd, chance = found
    sd = sd.clip(min=1e-100)
    z = ((expected - best) / sd).clip(-1e6, 1e6)
    excess = (z + np.hypot(z, 1.6)) / 2  # within 25% of E[Z + z | Z + z > 0] near z = 0
    return np.log(sd * excess.clip(min=1e-100)) + log_ndtr(z) + np.log(chance.clip(min=1e-300))


def recommend(fit: Fit, objective: Objective) -> Recommendation:
    """Find the best among the candidates, or all allowed settings, and the measured ones."""
    study, inputs = fit.screened, fit.posterior.model.scaling.inputs
    domain = Domain.of(replace(study, pending=study.pending[:0]), repeats=True)
    survey, seed = _Survey(fit, objective), derive_seed(study.spec.seed, "best setting")
    measured, allowed = objective.usable_today(study.field.inputs)
    known = np.vstack([measured[allowed], domain.candidates[domain.open & (not domain.searched)]])
    if len(known):
        survey.judge(np.unique(known, axis=0))
    if domain.searched:
        best = survey.judge(evolved(domain, survey.preferred, seed)[:1])[0, 0]
        evolved(domain, lambda settings: _log_promise(survey.judge(settings), best), seed + 1)
    if not survey.found or not np.isfinite(np.hstack(survey.found)[0]).any():
        raise InputError(
            "There is no best setting: each allowed one has failed, or has no finite prediction."
        )
    settings, first = np.unique(np.vstack(survey.settings), return_index=True, axis=0)
    order = row_order(inputs.scaled(settings))
    order = order[np.isfinite(np.hstack(survey.found)[0, first[order]])]
    settings, found = settings[order], np.hstack(survey.found)[:, first[order]]

    # Few draws misjudge a chance, so the safest and the boldest of the leaders are finalists too.
    bars = (found[2], found[2] ** 4, np.sqrt(found[2]))
    ranks = [np.argsort(-preference(found[0], bar), kind="stable") for bar in bars]
    shortfall = np.concatenate(survey.shortfalls)[first[order]]
    nearest = np.lexsort([-found[0], shortfall])[:1]
    finalists = np.union1d(np.array(ranks)[:, :_FINALISTS], nearest)
    values = marginal_samples(fit.posterior, objective, settings[finalists], _SAMPLES)
    expected, chance = objective.merit(values)
    usable = survey.usable(settings[finalists])
    winner = int(preference(expected, chance * usable).argmax())
    if objective.limits and chance[winner] < UNLIKELY:
        winner = int(np.searchsorted(finalists, nearest[0]))

    floor = objective.floor(fit.posterior.model.scaling.outputs)
    to_beat = expected[winner] if chance[winner] >= _LIKELY else floor
    each = len(study.spec.outputs) * len(objective.points(settings[:1]))
    count = min(_CONTENDERS, max(32, _CONTENDING_VALUES // each))
    promise = np.where(survey.usable(settings) < 1, -np.inf, _log_promise(found, to_beat))
    contenders = _spread_out(inputs.scaled(settings), promise, finalists[winner], count)
    kept = objective.within_limits(values[:, winner]).mean() if objective.limits else 1.0
    return Recommendation(settings[contenders], float(kept), float(np.ptp(found[0])))


def _spread_out(points: Array, log_promise: Array, first: int, count: int) -> list[int]:
    """Take the rows with the largest promise × squared distance from those taken, one by one."""
    taken, gaps = [int(first)], np.full(len(points), np.inf)
    while len(taken) < count:
        gaps = np.minimum(gaps, np.square(points - points[taken[-1]]).sum(1))
        with np.errstate(divide="ignore"):
            worth = log_promise + np.log(gaps)
        if worth.max() == -np.inf:
            break
        taken.append(int(worth.argmax()))
    return taken
