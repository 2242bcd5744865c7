"""What to measure next, given a calibrated study."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kohdesign.advice import tables
from kohdesign.advice.calibration import Calibrated, Progress, calibrate_study
from kohdesign.advice.summary import counted
from kohdesign.advice.uncertainty import variance_shares
from kohdesign.arrays import Array
from kohdesign.design.availability import check_request
from kohdesign.design.greedy import Greedy, Round
from kohdesign.design.runs import choose_runs
from kohdesign.study.frames import settings_frame
from kohdesign.study.study import Study


@dataclass(frozen=True)
class Findings:
    fit: Calibrated
    repeats: bool
    rounds: tuple[Round, ...]
    uncertainty: pd.DataFrame
    runs: Array  # (chosen runs, inputs + parameters)

    @property
    def study(self) -> Study:
        return self.fit.study

    @property
    def chosen(self) -> Array:
        """(rounds, inputs)."""
        return self.study.candidates[[each.selected for each in self.rounds]]

    @property
    def record(self) -> dict[str, Any]:
        return self.fit.record(n=len(self.rounds), repeats=self.repeats)

    def suggestions(self) -> pd.DataFrame:
        return self._to_fill_in(self.chosen, [*self.study.spec.inputs])

    def next_runs(self) -> pd.DataFrame:
        return self._to_fill_in(self.runs, [*self.study.spec.inputs, *self.study.spec.parameters])

    def _to_fill_in(self, settings: Array, names: list[str]) -> pd.DataFrame:
        spec = self.study.spec
        return settings_frame(spec, settings, names).reindex(
            columns=[*names, *spec.axis, *spec.outputs]
        )

    def scores(self) -> pd.DataFrame:
        return tables.scores(self.study, self.rounds)


def find(
    study: Study, count: int, repeats: bool, runs: int, cached: bool, progress: Progress
) -> Findings:
    fit = calibrate_study(study, cached, progress)
    check_request(fit.study, count, repeats)  # a log scale moves the candidates of a grid
    greedy = Greedy(fit.posterior, study.spec.criterion, study.spec.design, repeats)
    rounds = []
    for number in range(1, count + 1):
        progress(f"Choosing experiment {number} of {count}")
        rounds.append(greedy.step())
    chosen = np.empty((0, len(study.spec.inputs) + len(study.spec.parameters)))
    if runs:
        progress(f"Choosing {counted(runs, 'simulator run')}")
        chosen = choose_runs(fit.posterior, runs, study.pending_runs)
    return Findings(fit, bool(repeats), tuple(rounds), variance_shares(fit.posterior), chosen)
