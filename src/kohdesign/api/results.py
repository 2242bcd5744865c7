"""What the Python calls return: tables and sentences in the study's own units."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kohdesign.advice.folder import FILES, replacing
from kohdesign.base.errors import StudyWarning
from kohdesign.base.numpy_errors import numpy_defaults
from kohdesign.study.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from kohdesign.advice.calibration import CheckedFit
    from kohdesign.advice.findings import Findings


@numpy_defaults
class Calibration:
    """What `calibrate` returns. Every value is in the study's own units."""

    _findings: Findings | None = None

    def __init__(self, fit: CheckedFit, folder: Path | None = None) -> None:
        self._fit, self._folder = fit, folder  # the folder that it was loaded from

    def __repr__(self) -> str:
        return f"Calibration: {self.verdict}"

    @numpy_defaults
    def _repr_html_(self) -> str:
        from kohdesign.report.advice.notebook import as_html

        return as_html(self._fit, self._findings)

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

    @property
    def predictions(self) -> pd.DataFrame:
        """A new measurement at each target, one row for each output and position on a curve."""
        return self._fit.at_targets.copy()

    @property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's posterior, and the `best_fit` of the simulator alone."""
        from kohdesign.advice.tables import parameters

        return parameters(self._fit, self._fit.best_fit)

    @property
    def sensitivity(self) -> pd.DataFrame:
        """The simulator's Sobol indices, over the inputs' ranges and the priors."""
        from kohdesign.advice.tables import sensitivity

        return sensitivity(self.study.spec, self._fit.sensitivity)

    @property
    def best(self) -> pd.DataFrame | None:
        """Like `predictions`, at the setting to use if one stops now. None without such a goal."""
        return self._fit.best.table() if self._fit.best else None

    @property
    def answer(self) -> str:
        """The best setting in words, and whether to go on. Empty without such a goal."""
        best = self._fit.best
        return "\n".join([best.headline, *best.details]) if best else ""

    @property
    def posterior(self) -> dict[str, xr.Dataset]:
        """The groups of `posterior.nc`, by their ArviZ names."""
        from kohdesign.inference.storage.fits import posterior_groups
        from kohdesign.inference.storage.for_arviz import as_mapping

        return as_mapping(posterior_groups(self._fit))

    def to_arviz(self) -> Any:
        """The posterior as the installed ArviZ takes it, with the sampler's halves as chains."""
        from kohdesign.inference.storage.fits import posterior_groups
        from kohdesign.inference.storage.for_arviz import to_arviz

        return to_arviz(posterior_groups(self._fit))

    def plot(self, output: str | None = None) -> Figure:
        """Draw the measurements, the prediction and the simulator, for one `output`."""
        from kohdesign.report.advice.notebook import plot

        return plot(self._fit, self._findings, output)

    def predict(
        self, settings: pd.DataFrame | ArrayLike | Path, out: Path | str | None = None
    ) -> pd.DataFrame:
        """Like `predictions`, at a table with the inputs' columns, its file, or an array of them.

        A curve's axis is one more column, without which a table gives whole curves. `out` is a CSV
        file to write the answer to.
        """
        from kohdesign.advice.new_settings import check_output, read_settings
        from kohdesign.study.frames import settings_from
        from kohdesign.tables.export import write_csv

        kept = [(path, "one of the study's own files") for path in self.study.sources]
        if self._folder is not None:
            kept += [(self._folder / name, "a part of the saved fit") for name in FILES]
        if isinstance(settings, str | PathLike):
            kept.append((Path(settings), "the table of settings"))
            points, notes = read_settings(Path(settings), self.study.spec)
        else:
            points, notes = settings_from(settings, self.study.spec), ()
        for note in notes:
            warnings.warn(note, StudyWarning, stacklevel=3)
        if out is not None:
            check_output(Path(out), kept)
        table = self._fit.predictions(points)
        if out is not None:
            write_csv(table, out, self._fit.record())
        return table

    def save(self, folder: Path | str) -> None:
        """Write the tables, the posterior and the report: all of them, or none."""
        self._save(Path(folder), {}, self._fit.record())

    def _save(
        self,
        folder: Path,
        tables: dict[str, pd.DataFrame],
        record: dict[str, Any],
        show: Callable[[str], None] | None = None,
    ) -> None:
        from kohdesign.tables.export import write_csv

        tables = tables | ({} if self._fit.best is None else {"best": self._fit.best.table()})
        with replacing(folder, self.study) as scratch:
            drawn = self._fit.beside(self._sections)
            for name, table in tables.items():
                write_csv(table, scratch / f"{name}.csv", record)
            if show is not None:
                show((scratch / "suggestions.csv").read_text(encoding="utf-8-sig"))

            from kohdesign.advice import saved
            from kohdesign.report.advice.page import render

            for name in ("predictions", "parameters", "sensitivity"):
                write_csv(getattr(self, name), scratch / f"{name}.csv", record)
            saved.save(self._fit, scratch, folder, record)
            page = render(self._fit, self._findings, record, drawn())
            (scratch / "report.html").write_text(page, encoding="utf-8")

    def _sections(self) -> dict[str, Any]:
        from kohdesign.report.advice.sections import sections

        return sections(self._fit, self._findings)


@numpy_defaults
class Advice(Calibration):
    """What `suggest` returns: a `Calibration`, and what to do next."""

    _findings: Findings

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
        """The goal's loss after 0, 1, ... of the suggestions: its median and 80% range."""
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
        self._save(Path(folder), tables, self._findings.record, show)
