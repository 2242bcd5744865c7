"""What the Python calls return: tables and sentences in the study's own units."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kohdesign.advice.folder import replacing
from kohdesign.base.numpy_errors import numpy_defaults
from kohdesign.study.curves import prediction_points
from kohdesign.study.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from numpy.typing import ArrayLike

    from kohdesign.advice.calibration import CheckedFit
    from kohdesign.advice.findings import Findings


@numpy_defaults
class Calibration:
    """What `calibrate` returns. Every value is in the study's own units."""

    def __init__(self, fit: CheckedFit) -> None:
        self._fit = fit

    def __repr__(self) -> str:
        return f"Calibration: {self.verdict}"

    @property
    def verdict(self) -> str:
        """Whether the predictions can be trusted, and whether the simulator helps."""
        found = self._fit.verdict
        return " ".join([found.headline, *found.evidence])

    @property
    def study(self) -> Study:
        """The study as it was fitted: with the call's options, and on the chosen scales."""
        return self._fit.screened

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out, assumed or looks unreliable, the costliest first."""
        return self._fit.warnings

    @cached_property
    def _predictions(self) -> pd.DataFrame:
        return self._fit.predictions(prediction_points(self.study.spec, self.study.targets))

    @property
    def predictions(self) -> pd.DataFrame:
        """A new measurement at each target, one row for each output and position on a curve."""
        return self._predictions.copy()

    @property
    def posterior(self) -> dict[str, xr.Dataset]:
        """The groups of `posterior.nc`, by their ArviZ names."""
        from kohdesign.inference.storage.fits import posterior_groups

        return posterior_groups(self._fit)

    def predict(self, settings: pd.DataFrame | ArrayLike) -> pd.DataFrame:
        """Like `predictions`, at a table with the inputs' columns or an array (rows, inputs).

        A curve's axis is one more column.
        """
        from kohdesign.study.frames import settings_from

        return self._fit.predictions(settings_from(settings, self.study.spec))

    def save(self, folder: Path | str) -> None:
        """Write the tables, the posterior and the report: all of them, or none."""
        self._save(Path(folder), {}, self._fit.record(), None)

    def _save(
        self,
        folder: Path,
        tables: dict[str, pd.DataFrame],
        record: dict[str, Any],
        findings: Findings | None,
        show: Callable[[str], None] | None = None,
    ) -> None:
        from kohdesign.tables.export import write_csv

        with replacing(folder, self.study) as scratch:
            for name, table in tables.items():
                write_csv(table, scratch / f"{name}.csv", record)
            if show is not None:
                show((scratch / "suggestions.csv").read_text(encoding="utf-8-sig"))

            from kohdesign.inference.storage.fits import save_fit
            from kohdesign.report.advice.page import render

            write_csv(self.predictions, scratch / "predictions.csv", record)
            save_fit(self._fit, scratch / "posterior.nc", record)
            page = render(self._fit, findings, record)
            (scratch / "report.html").write_text(page, encoding="utf-8")


@numpy_defaults
class Advice(Calibration):
    """What `suggest` returns: a `Calibration`, and what to do next."""

    def __init__(self, findings: Findings) -> None:
        super().__init__(findings.fit)
        self._findings = findings

    def __repr__(self) -> str:
        settings = self.suggestions[list(self.study.spec.inputs)]
        if not len(settings):
            return f"Advice: {self.outlook}"
        return f"Advice: measure next\n{settings.to_string(index=False)}"

    @property
    def suggestions(self) -> pd.DataFrame:
        """The settings to measure, in the order chosen: the inputs, then the outputs left empty."""
        return self._findings.suggestions()

    @property
    def scores(self) -> pd.DataFrame:
        """The criterion at every remaining candidate, in every round."""
        return self._findings.scores()

    @property
    def forecast(self) -> pd.DataFrame:
        """The RMSE at the targets after 0, 1, ... of the suggestions: its median and 80% range."""
        return self._findings.batch.forecast.table()

    @property
    def outlook(self) -> str:
        """The forecast in words, and what becomes of a goal or a budget."""
        return "\n".join(self._findings.outlook)

    @property
    def uncertainty(self) -> pd.DataFrame:
        """Each output's variance at the targets, shared out among its three sources."""
        return self._findings.uncertainty.copy()

    @property
    def next_runs(self) -> pd.DataFrame:
        """The simulator runs that `runs` asked for: inputs, parameters, and outputs left empty."""
        return self._findings.next_runs()

    def save(self, folder: Path | str, show: Callable[[str], None] | None = None) -> None:
        """Write the tables, the posterior and the report: all of them, or none.

        `show` is called with the text of `suggestions.csv` before the report is drawn.
        """
        names = ("suggestions", "scores", "forecast", "uncertainty")
        tables = {name: getattr(self, name) for name in names}
        if len(self._findings.runs):
            tables["next_runs"] = self.next_runs
        self._save(Path(folder), tables, self._findings.record, self._findings, show)
