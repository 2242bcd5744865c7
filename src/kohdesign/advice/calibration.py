"""Screen, fit and check: all that is found out about a study before anything is chosen."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kohdesign.advice import tables
from kohdesign.advice.best_fit import best_fit
from kohdesign.advice.best_setting import BestSetting
from kohdesign.advice.checks import batch_offsets, concerns, drift, outliers
from kohdesign.advice.checks.clock import about_clock
from kohdesign.advice.checks.validation import Validation
from kohdesign.advice.checks.verdict import Verdict, judge
from kohdesign.advice.sensitivity import sobol_indices
from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.errors import StudyWarning
from kohdesign.design.goals.goal import Goal
from kohdesign.design.goals.optimize import Optimize
from kohdesign.design.goals.registry import goal_of
from kohdesign.inference.fit import DRAWS, Fit, Progress, fit_study
from kohdesign.model.direct import seconds_per_value
from kohdesign.study.curves import long_form, prediction_points
from kohdesign.study.study import Study

CHECKING = "Checking the fit"
_PASSES, _FEW_MINUTES = 80, 3  # a fit's passes over the measurements; a wait that needs a warning
_MOST_VALUES = 12  # the typical length of a measured curve's summary


@dataclass(frozen=True)
class CheckedFit(Fit):
    """A fit, with the checks that decide whether it can be trusted."""

    goal: Goal
    concerns: tuple[Concern, ...]  # the costliest first; those about the files are `study.notes`
    verdict: Verdict
    best_fit: Array  # (parameters,): the simulator's own least-squares fit
    sensitivity: Array  # (outputs, inputs + parameters, 2): first-order and total Sobol indices
    known_validation: Validation | None = None  # a saved fit has none

    @cached_property
    def validation(self) -> Validation:
        """What the verdict rests on. A saved fit needs it again only to draw its report."""
        return self.known_validation or Validation.of(self)

    @property
    def suspects(self) -> NDArray[np.bool_]:
        """The field table's cells that may be gross errors."""
        return self.validation.suspects

    @property
    def warnings(self) -> tuple[str, ...]:
        notes = [Concern(Severity.HANDLED, note) for note in self.study.notes]
        return tuple(c.text for c in sorted([*self.concerns, *notes], key=lambda c: c.severity))

    @cached_property
    def best(self) -> BestSetting | None:
        """The best setting so far, if the goal asks for one."""
        if not isinstance(self.goal, Optimize):
            return None
        return BestSetting(self, self.goal, trusted=self.verdict.level != "bad")

    def record(self, **request: Any) -> dict[str, Any]:
        from kohdesign.inference.storage.fits import record

        return record(self.study, self.choices, **request, draws=len(self.posterior))

    @cached_property
    def at_targets(self) -> pd.DataFrame:
        """The table of predictions at the study's targets."""
        return self.predictions(prediction_points(self.screened.spec, self.screened.targets))

    def predictions(self, settings: Array) -> pd.DataFrame:
        return tables.predictions(self, settings)


def warn_if_slow(study: Study) -> None:
    """Warn of a long wait for direct calls of the simulator, before the fit starts."""
    if study.simulate is None or study.surrogate_choice:
        return
    points = len(prediction_points(study.spec, study.targets)) + 3 * len(study.candidates)
    points += _PASSES * min(len(long_form(study.field).row), _MOST_VALUES * len(study.field.inputs))
    minutes = seconds_per_value(study) * (study.spec.draws or DRAWS) * points / 60
    if minutes > _FEW_MINUTES:
        warnings.warn(
            f"With `emulate: false` this will take about {minutes:,.0f} minutes, as the function "
            "is called for every draw. Remove that key to use an emulator, lower `draws`, or let "
            "the function take arrays.",
            StudyWarning,
            stacklevel=2,
        )


def calibrate_study(study: Study, cached: bool, progress: Progress) -> CheckedFit:
    warn_if_slow(study)
    fit, found = fit_study(study, cached, progress)
    progress(CHECKING)
    return checked(fit, goal_of(fit.screened.spec), Validation.of(fit), found)


def checked(fit: Fit, goal: Goal, validation: Validation, screening: list[Concern]) -> CheckedFit:
    """The fit with its verdict, and with the checks' concerns added to those of `screening`."""
    posterior, chances, offsets = fit.posterior, validation.chances, validation.offsets
    runs, field, baseline = validation.runs, validation.field, validation.baseline
    found = [*screening, *outliers.about_outliers(fit.screened, fit.choices.swaps, chances)]
    found += drift.about_drift(posterior)
    found += batch_offsets.about_batches(fit.screened, offsets)
    found += about_clock(posterior)
    found += [Concern(Severity.REMARK, note) for note in fit.emulator.notes]
    # More runs mend no fault that screening found, so the emulator is judged once those are gone.
    faulty = any(concern.severity == Severity.WRONG for concern in found)
    found += concerns.concerns(fit, [] if faulty else runs, field, baseline)
    least_squares, about_emulator = best_fit(fit, validation.suspects)
    found += about_emulator
    return CheckedFit(
        *(fit.study, fit.choices, fit.emulator, posterior),
        goal=goal,
        concerns=tuple(sorted(found, key=lambda concern: concern.severity)),
        verdict=judge(fit, field, baseline, found),
        best_fit=least_squares,
        sensitivity=sobol_indices(fit),
        known_validation=validation,
    )
