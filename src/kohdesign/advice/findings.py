"""What to measure next, given a calibrated study."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kohdesign.advice import tables
from kohdesign.advice.calibration import CHECKING, CheckedFit, checked, warn_if_slow
from kohdesign.advice.checks.uncertainty import variance_shares
from kohdesign.advice.checks.validation import Validation
from kohdesign.advice.forecast.batch import Batch, choose_batch
from kohdesign.advice.forecast.sentences import sentences
from kohdesign.advice.forecast.stopping import StoppingRule
from kohdesign.advice.summary import counted
from kohdesign.base.arrays import Array
from kohdesign.design.domain import check_request
from kohdesign.design.goals.registry import goal_of
from kohdesign.design.greedy import batch_domain
from kohdesign.design.runs import choose_runs
from kohdesign.design.scoring import Round
from kohdesign.inference.fit import Progress, fit_study
from kohdesign.study.frames import blanked, given_values, settings_frame
from kohdesign.study.study import Study


@dataclass(frozen=True)
class Findings:
    """All that `suggest` found: the fit, the next experiments, and the next simulator runs."""

    fit: CheckedFit
    repeats: bool
    batch: Batch
    uncertainty: pd.DataFrame
    runs: Array  # (chosen runs, inputs + parameters)
    searched: bool  # whether settings between the candidates could be chosen

    @property
    def study(self) -> Study:
        return self.fit.screened

    @property
    def rounds(self) -> tuple[Round, ...]:
        return self.batch.rounds

    @property
    def outlook(self) -> list[str]:
        said = sentences(self.batch, self.study, self.uncertainty)
        if self.fit.verdict.level == "bad":
            said.append("This forecast rests on the same fit, so do not trust it yet either.")
        return said

    @property
    def forecasts_error(self) -> bool:
        """Whether the outlook is of the prediction's error, and not of another goal's loss."""
        return self.batch.goal.column == "rmse"

    @property
    def chosen(self) -> Array:
        """The settings to measure, (experiments, inputs). An unknown input's value is assumed."""
        return np.vstack([self.study.candidates[:0], *(each.setting for each in self.rounds)])

    @property
    def record(self) -> dict[str, Any]:
        asked: dict[str, Any] = {
            "until": self.batch.rule.thresholds,
            "budget": self.batch.rule.budget,
        }
        asked |= {"same": self.study.spec.same, "given": given_values(self.study.spec)}
        given = {name: value for name, value in asked.items() if value}
        return self.fit.record(n=len(self.rounds), repeats=self.repeats, **given)

    def suggestions(self) -> pd.DataFrame:
        return blanked(self._to_fill_in(self.chosen, [*self.study.spec.inputs]), self.study.spec)

    def next_runs(self) -> pd.DataFrame:
        return self._to_fill_in(self.runs, [*self.study.spec.inputs, *self.study.spec.parameters])

    def _to_fill_in(self, settings: Array, names: list[str]) -> pd.DataFrame:
        spec = self.study.spec
        return settings_frame(spec, settings, names).reindex(
            columns=[*names, *spec.axis, *spec.outputs]
        )

    def scores(self) -> pd.DataFrame:
        if self.rounds:
            return tables.scores(self.study, self.rounds)
        none = np.empty(0)  # the columns alone
        empty = Round(0, none.astype(np.intp), self.chosen, none, none, none, none)
        return tables.scores(self.study, [empty])


def find(
    study: Study, rule: StoppingRule, repeats: bool, runs: int, cached: bool, progress: Progress
) -> Findings:
    """Calibrate a study, and choose its next experiments and `runs` simulator runs."""
    warn_if_slow(study)
    fit, found = fit_study(study, cached, progress)
    # Checked again, because a log scale moves the candidates of a grid.
    check_request(fit.screened, rule.exact_count or 1, repeats)
    validation = fit.beside(partial(Validation.of, fit))
    domain, goal = batch_domain(fit, repeats, rule.exact_count), goal_of(fit.screened.spec)
    batch = choose_batch(fit, goal, domain, rule, progress)
    chosen = np.empty((0, len(study.spec.inputs) + len(study.spec.parameters)))
    if runs:
        progress(f"Choosing {counted(runs, 'simulator run')}")
        chosen = choose_runs(fit, runs)
    progress(CHECKING)
    shares = variance_shares(fit.posterior)
    fit = checked(fit, goal, validation(), found)
    return Findings(fit, bool(repeats), batch, shares, chosen, domain.searched)
