"""The paper's claims, each judged from the results by a rule that its evidence states."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from kohdesign.evaluation.comparison import ERRORS, geometric_interval, seed_means
from kohdesign.evaluation.metrics import ESTIMATOR_CRITERION
from kohdesign.evaluation.modes import MODES, PAPER_CRITERIA
from kohdesign.evaluation.paper import PAPER_MODEL, Paper

# The claims say nothing of the random design.
CLAIMED_CRITERIA = [criterion for criterion in PAPER_CRITERIA if criterion != "random"]

# The paper says "closes", "about" and "as good" without a number. These are ours.
CLOSED_GAP = 0.25
LAST_ROUNDS = 3
SPEED_SHARE = 0.8
ERROR_ALLOWANCE = 1.25


class MissingResults(Exception):
    """The results that a claim needs were not computed."""


class Judgement(NamedTuple):
    verdict: str
    evidence: str


# By name, one ratio per seed. A claim says that each of them is below 1.
Ratios = dict[str, pd.Series]


@dataclass(frozen=True)
class StudyMetrics:
    """One study's metrics under the paper's model, and the claims that they can settle."""

    metrics: pd.DataFrame
    rounds: int

    def errors(self, criterion: str, mode: str) -> pd.DataFrame:
        rows = self.metrics.query("criterion == @criterion and mode == @mode")
        if rows.empty:
            raise MissingResults(f"{criterion} under {mode.upper()} with the {PAPER_MODEL} model")
        return rows

    def mean(self, criterion: str, mode: str, first: int = 1) -> pd.DataFrame:
        return seed_means(self.errors(criterion, mode), first, self.rounds).set_index("seed")

    def against(
        self, criterion: str, rivals: list[str], mode: str, errors: list[str], first: int = 1
    ) -> Ratios:
        """The ratios of a criterion's mean errors to each rival's, from round `first` on."""
        span = f"round {first}" if first == self.rounds else f"rounds {first}-{self.rounds}"
        own = self.mean(criterion, mode, first)
        others = {rival: self.mean(rival, mode, first) for rival in rivals if rival != criterion}
        return {
            f"{name.upper()} of {criterion} / {rival}, {span}": own[name] / other[name]
            for name in errors
            for rival, other in others.items()
        }

    def lowest(self, criterion: str, mode: str, errors: list[str], last: bool = False) -> Judgement:
        """Whether a criterion beats all others over the rounds, and with `last` also at the end."""
        ratios = self.against(criterion, CLAIMED_CRITERIA, mode, errors)
        if last:
            ratios |= self.against(criterion, CLAIMED_CRITERIA, mode, errors, self.rounds)
        return _all_below(ratios, "ratios to the paper's other criteria")

    def hybrids(self, mode: str) -> Judgement:
        """Whether the complexity term improves both MI and IMSPE."""
        ratios = self.against("mi_cx", ["mi"], mode, ERRORS)
        ratios |= self.against("imspe_cx", ["imspe"], mode, ERRORS)
        return _all_below(ratios, "ratios of hybrid to plain criterion")

    def adaptive(self) -> Judgement:
        """Whether ADE beats SDE, for each criterion that looks at the posterior."""
        ratios = {
            f"{name.upper()} of {criterion}, ADE / SDE, rounds 1-{self.rounds}": (
                self.mean(criterion, "ade")[name] / self.mean(criterion, "sde")[name]
            )
            for criterion in CLAIMED_CRITERIA
            if criterion != "maximin"
            for name in ERRORS
        }
        return _all_below(ratios, "ratios of ADE to SDE")

    def gap(self, mode: str) -> Judgement:
        """Whether the errors of MI and IMSPE come together in the rounds past `rounds`."""
        first, second = (
            self.errors(criterion, mode).set_index(["round", "seed"])[ERRORS]
            for criterion in ("mi", "imspe")
        )
        end = min(first.index.max()[0], second.index.max()[0])
        if end <= self.rounds:
            raise MissingResults(f"mi and imspe past round {self.rounds}")
        start = max(end - LAST_ROUNDS, self.rounds) + 1
        # Equal designs give a gap of exactly 0, which has no logarithm.
        gaps = (first - second).abs().clip(lower=1e-12 * second.min(), axis=1).sort_index()
        late, early = (
            gaps.loc[low:high].groupby("seed").mean()
            for low, high in ((start, end), (1, self.rounds))
        )
        ratios = {name.upper(): late[name] / early[name] for name in ERRORS}
        what = f"ratios of mean |mi - imspe| in rounds {start}-{end} to rounds 1-{self.rounds}"
        return _all_below(ratios, what, CLOSED_GAP)

    def improves(self, criterion: str, mode: str) -> Judgement:
        """Whether a campaign lowers both the error and the width of the intervals."""
        rows = self.errors(criterion, mode).set_index(["round", "seed"]).sort_index()
        ratios = {
            f"{label}, round {self.rounds} / round 0": rows[name][self.rounds] / rows[name][0]
            for name, label in (("mse", "MSE"), ("width", "Mean width of the 95% intervals"))
        }
        return _all_below(ratios, "ratios of after to before")


def judge_claims(
    metrics: pd.DataFrame, timings: pd.DataFrame, rounds: int, paper: Paper, simulated: list[str]
) -> pd.DataFrame:
    """A row for each claim, with its verdict and evidence.

    `simulated` names the paper's studies whose measurements were not available.
    """
    rows = []
    for number, study, claim, judge in _claims(metrics, timings, rounds, paper):
        try:
            if study in simulated:
                raise MissingResults("the real measurements; simulated data stood in for them")
            if study not in set(metrics["study"]):
                raise MissingResults(f"the study {study}")
            judgement = judge()
        except MissingResults as missing:
            judgement = Judgement("not tested", f"This run lacks {missing}.")
        rows.append([f"{number}. {study}: {claim}", *judgement])
    return pd.DataFrame(rows, columns=["claim", "verdict", "evidence"])


def _claims(
    metrics: pd.DataFrame, timings: pd.DataFrame, rounds: int, paper: Paper
) -> Iterator[tuple[int, str, str, Callable[[], Judgement]]]:
    """Each claim's number, study and wording, and the function that judges it."""
    own = metrics[metrics["model"] == PAPER_MODEL]
    first, second = paper.simulated_study, paper.measured_study
    one, two = (StudyMetrics(own[own["study"] == study], rounds) for study in (first, second))
    for mode in MODES:
        claim = f"mi_cx has the lowest MSE and CRPS, over rounds and at the last ({mode.upper()})"
        yield 1, first, claim, partial(one.lowest, "mi_cx", mode, ERRORS, last=True)
    for mode in MODES:
        claim = f"mi_cx beats mi, and imspe_cx beats imspe ({mode.upper()})"
        yield 2, first, claim, partial(one.hybrids, mode)
    yield 3, first, "ADE beats SDE for every criterion but maximin", one.adaptive
    for mode in MODES:
        claim = f"the gap between mi and imspe closes with further rounds ({mode.upper()})"
        yield 4, first, claim, partial(one.gap, mode)
    for mode in MODES:
        claim = f"mi_cx has the lowest MSE ({mode.upper()})"
        yield 5, second, claim, partial(two.lowest, "mi_cx", mode, ["mse"])
    yield 5, second, "dopt has the lowest CRPS (ADE)", partial(two.lowest, "dopt", "ade", ["crps"])
    for study in (first, second):
        reported = paper.seconds[study][ESTIMATOR_CRITERION]
        gain = reported["naive"] / reported["compressed"]
        claim = f"compression is about {gain:.1f} times faster than naive, with designs as good"
        yield 6, study, claim, partial(_compression, timings[timings["study"] == study], gain)
    claim = "mi_cx lowers both the error and the width of the intervals (ADE)"
    yield 7, first, claim, partial(one.improves, "mi_cx", "ade")


def _all_below(ratios: Ratios, what: str, bound: float = 1.0) -> Judgement:
    """Whether every ratio is below `bound`: by t intervals over the seeds, if there are several."""
    seeds = len(next(iter(ratios.values())))
    estimates = {name: geometric_interval(values) for name, values in ratios.items()}
    if np.isnan([estimate.value for estimate in estimates.values()]).any():
        raise MissingResults("finite errors for every method")
    if seeds == 1:
        rule = f"Rule, on one seed: all {len(ratios)} {what} are below {bound:g}."
        met = [estimate.value < bound for estimate in estimates.values()]
        verdict = "holds" if all(met) else "fails"
    else:
        rule = (
            f"Rule, on {seeds} seeds: it holds if the 95% intervals of all {len(ratios)} paired "
            f"{what} are below {bound:g}, and fails if one is above even when widened for "
            f"{len(ratios)} comparisons (Bonferroni)."
        )
        met = [estimate.upper < bound for estimate in estimates.values()]
        level = 1 - 0.05 / len(ratios)
        refuted = any(geometric_interval(each, level).lower > bound for each in ratios.values())
        verdict = "holds" if all(met) else "fails" if refuted else "cannot tell"
    largest = sorted(estimates.items(), key=lambda item: -item[1].value)[:3]
    shown = "; ".join(
        f"{name}: {value:.3g}" + (f" ({lower:.3g} to {upper:.3g})" if seeds > 1 else "")
        for name, (value, lower, upper) in largest
    )
    return Judgement(verdict, f"{rule} {sum(met)} of {len(met)} are below. Largest: {shown}.")


def _compression(timings: pd.DataFrame, claimed: float) -> Judgement:
    """Whether the compressed estimator is about `claimed` times faster than naive, and as good."""
    rows = timings[timings["criterion"] == ESTIMATOR_CRITERION].set_index("estimator")
    if not {"naive", "compressed"} <= set(rows.index):
        raise MissingResults(f"timings of {ESTIMATOR_CRITERION} under both naive and compressed")
    naive, compressed = rows.loc["naive"], rows.loc["compressed"]
    gain = naive["seconds"] / compressed["seconds"]
    mse, crps = (compressed[name] / naive[name] for name in ERRORS)
    needed = SPEED_SHARE * claimed
    holds = gain >= needed and max(mse, crps) <= ERROR_ALLOWANCE
    evidence = (
        f"Rule, on one seed: {ESTIMATOR_CRITERION} under SDE is at least {needed:.1f} times "
        f"faster when compressed, and its design has at most {ERROR_ALLOWANCE} times the mean MSE "
        f"and CRPS of naive's. Speed: {gain:.3g} times ({naive['seconds']:.3g} s against "
        f"{compressed['seconds']:.3g} s). MSE: {mse:.3g} times. CRPS: {crps:.3g} times."
    )
    if naive["contended"] or compressed["contended"]:
        evidence += " Other work competed for the processor during these timings."
    return Judgement("holds" if holds else "fails", evidence)
