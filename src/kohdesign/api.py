"""The Python front: a study goes in, and tables come out. Torch is imported only to fit."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from kohdesign.advice.folder import replacing
from kohdesign.advice.request import prepare
from kohdesign.errors import StudyWarning
from kohdesign.study.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from numpy.typing import ArrayLike

    from kohdesign.advice.findings import Findings


class Advice:
    """What `suggest` returns. Every value is in the study's own units."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    def __repr__(self) -> str:
        settings = self.suggestions[list(self.study.spec.inputs)]
        return f"Advice: measure next\n{settings.to_string(index=False)}"

    @property
    def study(self) -> Study:
        """As it was fitted, with the options of the call applied."""
        return self._findings.study

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out, assumed or looks unreliable."""
        return self._findings.warnings

    @property
    def suggestions(self) -> pd.DataFrame:
        """The settings to measure, in the order chosen: the inputs, then the outputs left empty."""
        return self._findings.suggestions()

    @property
    def scores(self) -> pd.DataFrame:
        """The criterion at every remaining candidate, in every round."""
        return self._findings.scores()

    @cached_property
    def _predictions(self) -> pd.DataFrame:
        return self._findings.predictions(self.study.targets)

    @property
    def predictions(self) -> pd.DataFrame:
        """A new measurement at each target, one row for each output."""
        return self._predictions.copy()

    @property
    def posterior(self) -> dict[str, xr.Dataset]:
        """The groups of `posterior.nc`, by their ArviZ names."""
        from kohdesign.inference.storage import posterior_groups

        return posterior_groups(self._findings.posterior)

    def predict(self, settings: pd.DataFrame | ArrayLike) -> pd.DataFrame:
        """Like `predictions`, at a table with the inputs' columns or an array (rows, inputs)."""
        from kohdesign.advice.tables import settings_from

        return self._findings.predictions(settings_from(settings, self.study))

    def save(self, folder: Path | str) -> None:
        """Write the tables, the posterior and the report: all of them, or none."""
        from kohdesign.inference.netcdf import write_groups
        from kohdesign.report.advice.page import render
        from kohdesign.tables.export import write_csv

        record = self._findings.record
        with replacing(Path(folder), self.study) as scratch:
            write_csv(self.suggestions, scratch / "suggestions.csv", record)
            write_csv(self.scores, scratch / "scores.csv", record)
            write_csv(self.predictions, scratch / "predictions.csv", record)
            write_groups(self.posterior, scratch / "posterior.nc", record)
            (scratch / "report.html").write_text(render(self._findings), encoding="utf-8")


def suggest(
    study: Study | Path | str,
    n: int = 1,
    *,
    criterion: str | None = None,
    estimator: str | None = None,
    repeats: bool = False,
    seed: int | None = None,
    device: str | None = None,
    cache: bool = True,
    progress: Callable[[str], None] | None = None,
) -> Advice:
    """Fit the model to a study, or to the study file at a path, and choose `n` experiments.

    `criterion`, `estimator`, `seed` and `device` replace the study's own. `repeats` allows
    settings that are measured already. `cache` keeps the emulator's fit on disk for later calls.
    `progress` is called with a phrase as each stage begins.

    Raises `InputError` before any fitting, and issues a `StudyWarning` for each warning.
    """
    study = prepare(
        study, n, repeats, criterion=criterion, estimator=estimator, seed=seed, device=device
    )
    for note in study.notes:
        warnings.warn(note, StudyWarning, stacklevel=2)

    from kohdesign.advice.findings import find

    findings = find(study, int(n), repeats, cache, progress or (lambda stage: None))
    for note in findings.concerns:
        warnings.warn(note, StudyWarning, stacklevel=2)
    return Advice(findings)
