"""Greedy sequential design: score the open settings, take the best, count it as measured.

Without candidates, each choice searches the region with a few of the draws. The settings that the
search ends with are then scored with all the draws, beside some that are spread evenly.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from kohdesign.base.arrays import Array, Mask
from kohdesign.design.domain import Domain, sharing
from kohdesign.design.scoring import Round, Scorer, Scoring
from kohdesign.design.search import evolved, leading
from kohdesign.inference.fit import Fit
from kohdesign.model.feasibility import success_chance
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import derive_seed
from kohdesign.study.points.observed import in_scenarios
from kohdesign.study.points.region import distinct
from kohdesign.study.schema.spec import DesignSpec

_FIRST_DRAWS, _ROUGH_DRAWS = 128, 48  # the first choice gets more, as it may be the only one
_FOUND, _SPREAD = 24, 40  # settings that are scored in full: from the search, and evenly spread
_CURVE_DIVISOR = 3  # divides those four numbers, as a curve costs many values
_SHARED_VALUES, _TRIAL_BATCH, _TRIAL_SETTINGS = 8, 8, 128  # the most that are tried for `same`


class Greedy:
    """Chooses experiments one by one from a domain, by default the study's own candidates.

    This is offline design (SDE). Calling `adopt` after each measurement makes it adaptive (ADE).
    """

    def __init__(
        self, fit: Fit, criterion: str, design: DesignSpec, domain: Domain | None = None
    ) -> None:
        study, self.name, self.direct = fit.screened, criterion, not fit.choices.emulate
        self.domain = domain or Domain.unrounded(study)
        chance = success_chance(study, fit.posterior.model.scaling)
        self.scoring = Scoring(
            criterion, design, fit.posterior, study.targets, chance, study.spec.seed
        )
        self.adopt(fit.posterior)

    def adopt(self, posterior: Posterior) -> None:
        """Score from here on with a posterior that has seen every selection so far."""
        self.scoring = replace(self.scoring, posterior=posterior)
        self._scorer: Scorer | None = None
        self._unmeasured = self.domain.pending
        self._divisor = _CURVE_DIVISOR if posterior.model.response.many_valued else 1
        self._first = posterior.thinned(_FIRST_DRAWS // self._divisor)
        self._rough = posterior.thinned(_ROUGH_DRAWS // self._divisor)

    def step(self, budget: float = math.inf) -> Round:
        """Choose and close the best open setting among those that cost at most `budget`."""
        domain, turn = self.domain, len(self._unmeasured)
        if domain.searched:
            settings = self._searched()
            found = self._scored(self.scoring, settings, turn)
        else:
            settings, pending = domain.candidates, domain.pending
            if self._scorer is None:
                self._scorer = Scorer(
                    self.scoring, in_scenarios(domain.spec, settings), domain.cost, pending
                )
            found = self._scorer.best(domain.within(budget).open, turn)
            self._scorer.select(found.selected, turn)
        self.domain = domain.without(settings[found.selected])
        self._unmeasured = np.vstack([self._unmeasured, found.setting])
        return found

    def _searched(self) -> Array:
        """The best settings that a search finds, and some that show the criterion elsewhere."""
        scoring, settings = self.scoring, self.domain.candidates[self.domain.open]
        if self.name != "random":  # whose best would lie wherever the search looks most
            seed = derive_seed(scoring.seed, "search", len(self.domain.taken))
            first = len(self._unmeasured) == len(self.domain.pending)
            found = evolved(self.domain, partial(self.rough_gains, first=first), seed)
            parts = found[: _FOUND // self._divisor], settings[: _SPREAD // self._divisor]
            settings = distinct(np.vstack(parts))
        return settings[self._defined(scoring, settings)]

    def rough_gains(self, settings: Array, first: bool = False) -> Array:
        """Each setting's worth as the next choice, by a few of the draws."""
        rough = replace(self.scoring, posterior=self._first if first else self._rough)
        gains, defined = np.full(len(settings), -np.inf), self._defined(rough, settings)
        if defined.any():
            gains[defined] = self._scored(rough, settings[defined]).gain
        return gains

    def _scored(self, scoring: Scoring, settings: Array, turn: int = 0) -> Round:
        each, ones = in_scenarios(self.domain.spec, settings), np.ones(len(settings))
        return Scorer(scoring, each, ones, self._unmeasured, reused=False).best(ones > 0, turn)

    def _defined(self, scoring: Scoring, settings: Array) -> Mask:
        """Mark the settings where the simulator is finite. A search tries ends, as log(0)."""
        if not self.direct:
            return np.ones(len(settings), dtype=bool)
        flat = in_scenarios(self.domain.spec, settings).reshape(-1, settings.shape[1])
        means = scoring.posterior.mean(scoring.posterior.points(flat)).cpu().numpy()
        return np.isfinite(means.reshape(len(settings), -1)).all(axis=1)


def batch_domain(fit: Fit, repeats: bool, count: int | None) -> Domain:
    """The domain of a batch, in which the study's `same` inputs are fixed at their best values.

    The values of the best first choices each get a rough batch, and the largest total gain wins.
    """
    study, spec = fit.screened, fit.screened.spec
    domain = Domain.of(study, repeats)
    if not spec.same:
        return domain
    gains = Greedy(fit, spec.criterion, spec.design, domain).rough_gains
    settings = domain.candidates[domain.open]
    found = [evolved(domain, gains, spec.seed)] if domain.searched else []
    settings = np.vstack([*found, settings[np.argsort(-gains(settings), kind="stable")]])
    unit = domain.region.to_unit(settings)[:, domain.region.columns(spec.same)]
    settings = distinct(np.vstack([settings[leading(unit, 1 / _SHARED_VALUES)], settings]))
    rough = replace(fit, posterior=fit.posterior.thinned(_ROUGH_DRAWS))

    def total_gain(shared: Domain) -> float:
        rows = np.flatnonzero(shared.open)
        if shared.searched:
            rows = rows[:_TRIAL_SETTINGS]
            rows = rows[gains(shared.candidates[rows]) > -np.inf]
        few = {name: getattr(shared, name)[rows] for name in ("candidates", "cost", "open")}
        greedy = Greedy(rough, spec.criterion, spec.design, replace(shared, searched=False, **few))
        total = 0.0
        for _ in range(min(count or _TRIAL_BATCH, _TRIAL_BATCH)):
            total += greedy.step().gain.max() if greedy.domain.open.any() else 0.0
        return total

    return max(
        islice(sharing(study, repeats, settings, count or 1), _SHARED_VALUES), key=total_gain
    )
