"""Fit, choose and check: all that is found out about one study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kohdesign.advice import cache, tables
from kohdesign.advice.concerns import concerns
from kohdesign.advice.validation import HeldOut, held_out_measurements, held_out_runs
from kohdesign.arrays import Array
from kohdesign.design.greedy import Greedy, Round
from kohdesign.files import provenance
from kohdesign.inference.fit import EmulatorFit, fit_emulator, fit_posterior
from kohdesign.inference.settings import Sampler
from kohdesign.model.posterior import Posterior
from kohdesign.study.study import Study

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Findings:
    study: Study
    repeats: bool
    posterior: Posterior
    rounds: tuple[Round, ...]
    runs_check: list[HeldOut]  # by output
    field_check: list[HeldOut]
    concerns: tuple[str, ...]  # about the fit; those about the files are the study's notes

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.study.notes, *self.concerns)

    @property
    def chosen(self) -> Array:
        """(rounds, inputs)."""
        return self.study.candidates[[each.selected for each in self.rounds]]

    @property
    def record(self) -> dict[str, Any]:
        settings = self.study.spec.model_dump(mode="json", exclude_none=True)
        request = {"n": len(self.rounds), "repeats": self.repeats, "draws": len(self.posterior)}
        return provenance(self.study.spec.seed, settings | request)

    def suggestions(self) -> pd.DataFrame:
        spec = self.study.spec
        empty = np.full((len(self.rounds), len(spec.outputs)), np.nan)
        return pd.DataFrame(np.hstack([self.chosen, empty]), columns=[*spec.inputs, *spec.outputs])

    def scores(self) -> pd.DataFrame:
        return tables.scores(self.study, self.rounds)

    def predictions(self, settings: Array) -> pd.DataFrame:
        return tables.predictions(self.posterior, settings)


def find(study: Study, count: int, repeats: bool, cached: bool, progress: Progress) -> Findings:
    sampler = Sampler()
    emulator = _emulator(study, sampler, cached, progress)
    progress("Calibrating to the measurements")
    posterior = fit_posterior(study, emulator, sampler)
    greedy = Greedy(posterior, study.spec.criterion, study.spec.design, repeats)
    rounds = []
    for number in range(1, count + 1):
        progress(f"Choosing experiment {number} of {count}")
        rounds.append(greedy.step())
    progress("Checking the fit")
    runs, field = held_out_runs(emulator.emulator), held_out_measurements(posterior)
    found = concerns(emulator, posterior, runs, field)
    return Findings(study, bool(repeats), posterior, tuple(rounds), runs, field, found)


def _emulator(study: Study, sampler: Sampler, cached: bool, progress: Progress) -> EmulatorFit:
    path = cache.cache_path(study, sampler) if cached else None
    if path and (fit := cache.recall(path, study)):
        progress("Using the cached emulator")
        return fit
    progress(f"Fitting the emulator to {len(study.runs.inputs):,} runs")
    fit = fit_emulator(study, sampler)
    if path:
        cache.remember(path, fit)
    return fit
