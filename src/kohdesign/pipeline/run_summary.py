"""What the tables, the figures and the report are told about a run."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from kohdesign.base.files import provenance
from kohdesign.evaluation.claims import Method, Paper
from kohdesign.report.comparison.results import Results
from kohdesign.study.schema.section import Section

# The method whose final error the others have to reach.
YARDSTICK = "maximin"

# From 3.1, pandas reads numbers exactly by itself, and deprecates the argument.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EVERY_DIGIT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


class RunSummary(Section):
    settings: dict[str, Any]  # the config, without the keys that cannot change a result
    studies: list[str]  # those that were compared
    replayed: list[str]
    notices: dict[str, str]  # by study that runs on simulated data in place of measurements
    unmeasured: list[str]  # the studies that those stand in for
    paper: Paper
    remarks: list[str]  # where a study was not run as the config says

    @property
    def rounds(self) -> int:
        return self.settings["rounds"]

    @property
    def baseline(self) -> Method:
        """What ratios are relative to: the paper's best if it ran, and otherwise space filling."""
        best, models = self.paper.best, self.settings["models"]
        if best.model in models and best.criterion in self.settings["criteria"]:
            return best
        return Method(model=best.model if best.model in models else models[0], criterion=YARDSTICK)

    @property
    def record(self) -> dict[str, Any]:
        return provenance(self.settings["seeds"], self.settings)

    def results(self, tables: dict[str, Path]) -> Results:
        frames = {name: read_table(path) for name, path in tables.items()}
        return Results(
            frames,
            self.settings,
            self.studies,
            self.notices,
            self.paper,
            self.record,
            self.remarks,
            self.replayed,
            self.baseline,
        )


def read_table(path: Path, all_text: bool = False) -> pd.DataFrame:
    """A table that `write_csv` wrote. Names stay as they are, be they `NA`, `2024` or `-log`."""
    names = ["study", "input", "quantity", "selected", "level", "output"]
    types = str if all_text else {"seed": "uint64", **dict.fromkeys(names, str)}
    frame = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""], **_EVERY_DIGIT)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(_unguarded)
    return frame.rename(columns=_unguarded)


def _unguarded(value: Any) -> Any:
    """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return re.sub(r"^'(?=\s*[-=+@]|[\t\r])", "", value) if isinstance(value, str) else value
