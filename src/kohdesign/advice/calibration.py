"""Screen, fit and check: all that is found out about a study before anything is chosen."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kohdesign.advice import tables
from kohdesign.advice.checks import batches, concerns
from kohdesign.advice.checks.baseline import held_out_baseline
from kohdesign.advice.checks.cross_validation import HeldOut, held_out_measurements, held_out_runs
from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.errors import StudyWarning
from kohdesign.base.files import provenance
from kohdesign.inference import cache
from kohdesign.inference.emulator_fit import EmulatorFit, fit_emulator
from kohdesign.inference.sampling import DRAWS, fit_posterior
from kohdesign.inference.screening import slips
from kohdesign.inference.screening.screen import screen
from kohdesign.inference.settings import Sampler
from kohdesign.model.direct import Direct
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.posterior import Posterior
from kohdesign.model.scaling import Scaling
from kohdesign.study.study import Study

Progress = Callable[[str], None]

_PASSES, _FEW_MINUTES = 80, 3  # a fit's passes over the measurements; a wait that needs a warning


@dataclass(frozen=True)
class Calibrated:
    study: Study  # on the scales that were chosen, and without crashed runs
    posterior: Posterior
    suspects: NDArray[np.bool_]  # the field table's cells that may be slips
    offsets: list[batches.Offset]
    runs_check: list[HeldOut]  # by output; empty without an emulator
    field_check: list[HeldOut]
    baseline_check: list[HeldOut]  # of the measurements alone; empty if they are too few
    concerns: tuple[Concern, ...]  # the costliest first; those of reading are the study's notes

    @property
    def warnings(self) -> tuple[str, ...]:
        notes = [Concern(Severity.HANDLED, note) for note in self.study.notes]
        return tuple(c.text for c in sorted([*self.concerns, *notes], key=lambda c: c.severity))

    def record(self, **request: Any) -> dict[str, Any]:
        settings = self.study.spec.model_dump(mode="json", exclude_none=True)
        return provenance(self.study.spec.seed, settings | request | {"draws": len(self.posterior)})

    def predictions(self, settings: Array) -> pd.DataFrame:
        return tables.predictions(self.posterior, settings)


def _warn_if_slow(study: Study) -> None:
    """At once, and not with the other warnings: the user may not want to wait."""
    if study.simulate is None:
        return
    points = len(study.targets) * (study.spec.curve.points if study.spec.curve else 1)
    points += 3 * len(study.candidates) + _PASSES * len(
        MeasuredValues.of(study.field, Scaling.of(study)).row
    )
    minutes = Direct(study).seconds_per_value() * (study.spec.draws or DRAWS) * points / 60
    if minutes > _FEW_MINUTES:
        warnings.warn(
            f"With `emulate: false` this will take about {minutes:,.0f} minutes, as the function "
            "is called for every draw. Remove that key to use an emulator, lower `draws`, or let "
            "the function take arrays.",
            StudyWarning,
            stacklevel=2,
        )


def fit_study(
    study: Study, cached: bool = False, progress: Progress = lambda stage: None
) -> tuple[EmulatorFit, Posterior, list[Concern]]:
    """The fit alone, with what screening found."""

    def emulate(study: Study, sampler: Sampler) -> EmulatorFit:
        path = cache.cache_path(study, sampler) if cached else None
        fit = path and cache.recall(path, study)
        if sampler.method == "optimise":
            announce("Comparing scales, and looking for slips")
        elif study.spec.simulator is None or study.spec.simulator.emulate:
            runs = len(study.runs.inputs)
            announce(
                "Using the cached emulator" if fit else f"Fitting the emulator to {runs:,} runs"
            )
        if not fit:
            fit = fit_emulator(study, sampler)
            if path:
                cache.remember(path, fit)
        return fit

    def announce(stage: str) -> None:
        if stage not in announced:
            announced.add(stage)
            progress(stage)

    announced: set[str] = set()
    _warn_if_slow(study)
    study, emulator, found = screen(study, emulate)
    progress("Calibrating to the measurements")
    posterior = fit_posterior(study, emulator)
    if doubted := slips.doubted_curves(posterior):
        progress("Weighing the curves that stand out")
        posterior = fit_posterior(doubted, emulator)
    return emulator, posterior, found


def calibrate_study(study: Study, cached: bool, progress: Progress) -> Calibrated:
    emulator, posterior, found = fit_study(study, cached, progress)
    progress("Checking the fit")
    study, views = posterior.model.study, slips.views_of_cells(posterior)
    suspects = slips.suspects(views)
    result = Calibrated(
        study=study,
        posterior=posterior,
        suspects=suspects,
        offsets=batches.offsets(posterior),
        runs_check=held_out_runs(posterior.model.emulator),
        field_check=held_out_measurements(posterior, suspects),
        baseline_check=held_out_baseline(posterior, suspects),
        concerns=(),
    )
    found += [*slips.about_slips(study, views), *batches.about_batches(study, result.offsets)]
    found += [Concern(Severity.REMARK, note) for note in emulator.notes]
    found += concerns.concerns(
        posterior, result.runs_check, result.field_check, result.baseline_check
    )
    return replace(result, concerns=tuple(sorted(found, key=lambda concern: concern.severity)))
