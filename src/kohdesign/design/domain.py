"""The settings that can be run. No torch here, so that a request can be refused before fitting."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kohdesign.base.arrays import Array, Mask
from kohdesign.base.errors import InputError, SizeError
from kohdesign.base.names import listing
from kohdesign.study.field.rounding import ROUNDED, SAME_SETTING, typed_candidates
from kohdesign.study.kinds import coordinates, phrase
from kohdesign.study.points.generated import laid_out
from kohdesign.study.points.observed import in_scenarios
from kohdesign.study.points.region import Region, first_of_each
from kohdesign.study.schema.spec import PointsSpec, StudySpec
from kohdesign.study.study import Study

_SAMPLED = 1024  # settings that stand for a region which is searched
_APART = 0.005  # as a share of the ranges; a search takes a nearer setting for a repeat
_MOST_SHARED = 64  # values of the `same` inputs that are tried


@dataclass(frozen=True)
class Domain:
    """The candidate experiments, in the user's units and the file's order, and which are open.

    Closing a candidate gives a new domain with the same rows, so a row's number never changes.
    An input that is `unknown` until the experiment is run stands at the middle of its range.
    """

    spec: StudySpec
    candidates: Array  # (candidates, inputs)
    cost: Array  # (candidates,): all 1 where the study gives none
    open: Mask  # (candidates,): may still be chosen
    pending: Array  # (settings, inputs): under way, and not necessarily among the candidates
    region: Region
    searched: bool  # true: any setting of the region may be chosen, and the candidates sample it
    taken: Array  # (settings, inputs): may not be chosen

    @classmethod
    def of(cls, study: Study, repeats: bool = False) -> "Domain":
        """What may be suggested. Pending and failed settings are closed; without `repeats`, the
        measured ones too. Candidates that the study lays out are rounded, and a table's are not.
        """
        spec, candidates, searched = study.spec, study.candidates, False
        region = Region.to_choose_from(spec)
        allowed: Mask = np.True_
        if not len(candidates) and spec.inputs:
            candidates = region.sample(_SAMPLED, seed=1)
            searched = len(candidates) > _SAMPLED // 2  # fewer are all that there are
        elif isinstance(spec.candidates, PointsSpec):
            region = Region.to_choose_from(spec, spec.candidates.range, len(candidates))
            if spec.given or spec.observed:
                candidates = laid_out(spec.candidates, region, "candidates")
            candidates = region.settled(candidates)
        elif spec.given or spec.observed:
            candidates, allowed = _from_table(study, region)
        domain = cls._closed(study, candidates, region, searched, repeats)
        return replace(domain, open=domain.open & allowed)

    @classmethod
    def unrounded(cls, study: Study, repeats: bool = False) -> "Domain":
        """The study's candidates as they stand, for a simulation that can set every input."""
        study = replace(study, spec=study.spec.but(observed=[], given={}))
        return cls._closed(study, study.candidates, Region(study.spec), False, repeats)

    @classmethod
    def _closed(
        cls, study: Study, candidates: Array, region: Region, searched: bool, repeats: bool
    ) -> "Domain":
        spec, none = study.spec, study.pending[:0]
        failed = none if study.failed is None else study.failed
        # A pending row's observed inputs may be mere assumptions, so they tell no rows apart.
        unfinished = region.fixed(np.vstack([study.pending, failed]), spec.observed)
        measured = none if repeats else region.fixed(study.field.inputs, spec.unknown)
        taken, cost = np.vstack([unfinished, measured]), study.cost
        if searched:
            left = _apart(spec, candidates, taken)
        else:
            slack = ROUNDED if isinstance(spec.candidates, PointsSpec) else SAME_SETTING
            left = ~typed_candidates(spec, candidates, taken, slack)
        cost = np.ones(len(candidates)) if cost is None else cost
        return cls(spec, candidates, cost, left, study.pending, region, searched, taken)

    @property
    def open_settings(self) -> int:
        """How many distinct settings may still be chosen."""
        return len(np.unique(self.candidates[self.open], axis=0))

    def among(self, settings: Array) -> Array:
        """The given settings, without those that repeat one already taken."""
        return settings[_apart(self.spec, settings, self.taken)]

    def without(self, setting: Array) -> "Domain":
        """Close a setting, and the candidates that are the same."""
        taken = np.vstack([self.taken, setting])
        if self.searched:
            return replace(self, taken=taken, open=_apart(self.spec, self.candidates, taken))
        same = typed_candidates(self.spec, self.candidates, setting[None])
        return replace(self, taken=taken, open=self.open & ~same)

    def within(self, budget: float) -> "Domain":
        """Close the candidates that cost more than the budget."""
        return replace(self, open=self.open & (self.cost <= budget))


def _apart(spec: StudySpec, settings: Array, taken: Array) -> Mask:
    """Mark the settings that repeat none of those taken. The margin shrinks, so that some stay."""
    from scipy.spatial import KDTree

    if not len(taken) or not len(settings):
        return np.ones(len(settings), dtype=bool)
    distance = KDTree(coordinates(spec, taken)).query(coordinates(spec, settings), p=np.inf)[0]
    return distance >= min(_APART, 0.25 / len(taken))


def _from_table(study: Study, region: Region) -> tuple[Array, Mask]:
    """A table's rows with today's observed inputs, and which of them have the given values."""
    spec, candidates = study.spec, region.fixed(study.candidates, study.spec.observed)
    given = np.isclose(candidates, region.fixed(candidates, spec.given), 1e-9, 0).all(axis=1)
    cost = np.ones(len(candidates)) if study.cost is None else study.cost
    first = np.isin(np.arange(len(cost)), first_of_each(np.column_stack([candidates, cost])))
    return candidates, given & first & region.constraints.met(candidates)


def sharing(study: Study, repeats: bool, settings: Array, count: int) -> Iterator[Domain]:
    """A domain for each value of the `same` inputs among `settings` that leaves `count` open."""
    spec = study.spec
    values = settings[:, [list(spec.inputs).index(name) for name in spec.same]]
    _, first, sizes = np.unique(values, axis=0, return_index=True, return_counts=True)
    if len(study.candidates) and not isinstance(spec.candidates, PointsSpec):
        first = first[sizes >= count]
    for row in values[np.sort(first)[:_MOST_SHARED]].tolist():
        given = spec.given | dict(zip(spec.same, row, strict=True))
        domain = Domain.of(replace(study, spec=spec.but(given=given, same=[])), repeats)
        if domain.open_settings >= count:
            yield domain


def check_request(study: Study, count: int, repeats: bool = False) -> None:
    """Refuse a design that the allowed settings or the memory budget cannot give."""
    spec = study.spec
    if count < 1:
        raise InputError(f"At least one experiment must be asked for, not {count}.")
    if set(spec.inputs) <= set(spec.observed):
        raise InputError(
            "To suggest experiments, the study needs `inputs` to set. To fit and predict without "
            "choosing any, use `kohdesign calibrate`."
        )
    domain = Domain.of(study, repeats)
    asked = f"Asked for {count} experiment{'s' * (count > 1)}"
    if spec.given:
        asked += f" at {phrase(spec, spec.given.values(), spec.given)}"
    if (left := domain.open_settings) < count:
        more = Domain.of(study, repeats=True).open_settings > left
        failed = "" if study.failed is None else ", failed"
        what = "candidates" if len(study.candidates) else "allowed settings"
        remedy = "add candidates" if len(study.candidates) else "allow more settings"
        hint = ", or allow measured settings again with --repeats" if more else ""
        raise InputError(
            f"{asked}, but only {left} of the {len(domain.candidates)} {what} can be chosen "
            f"(measured, pending{failed} and duplicate settings do not count). Ask for fewer, or "
            f"{remedy}{hint}."
        )
    if spec.same and not any(sharing(study, repeats, domain.candidates[domain.open], count)):
        raise InputError(
            f"{asked} with the same {listing(spec.same)}, but no value has so many settings left. "
            "Ask for fewer, or add candidates."
        )
    outputs = len(spec.outputs)
    scored = in_scenarios(spec, domain.candidates[: 1 if domain.searched else None])
    points = max(scored.shape[0] * scored.shape[1], len(study.targets))
    # Each draw's mean and covariance at each point is held whole, in a quarter of the budget.
    needed = 4 * 8 * (spec.draws or 1000) * points * outputs * (outputs + 1) / 1e9
    if needed > spec.memory_gb:
        raise SizeError(
            f"This study needs about {needed:.2g} GB, and memory_gb is {spec.memory_gb:g}. "
            "Use fewer candidates, targets or draws, or raise memory_gb."
        )
