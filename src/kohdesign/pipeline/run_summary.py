"""What the tables, the figures and the report are told about a run."""

from pathlib import Path
from typing import Any

import pandas as pd

from kohdesign.evaluation.claims import Paper
from kohdesign.files import provenance
from kohdesign.report.comparison.results import Results
from kohdesign.study.spec import Section


class RunSummary(Section):
    settings: dict[str, Any]  # the config, without the keys that cannot change a result
    studies: list[str]  # those that were compared
    notices: dict[str, str]  # by study that runs on simulated data in place of measurements
    unmeasured: list[str]  # the studies that those stand in for
    paper: Paper

    @property
    def rounds(self) -> int:
        return self.settings["rounds"]

    @property
    def record(self) -> dict[str, Any]:
        return provenance(self.settings["seeds"], self.settings)

    def results(self, tables: dict[str, Path]) -> Results:
        frames = {name: read_table(path) for name, path in tables.items()}
        return Results(frames, self.settings, self.studies, self.notices, self.paper, self.record)


def read_table(path: Path) -> pd.DataFrame:
    """Names stay as they are, be they `NA` or `2024`."""
    text = dict.fromkeys(["study", "input", "quantity", "selected"], str)
    return pd.read_csv(
        path, dtype=text, keep_default_na=False, na_values=[""], float_precision="round_trip"
    )
