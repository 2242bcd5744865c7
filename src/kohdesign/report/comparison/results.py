"""What the figures and the page are made from."""

from dataclasses import dataclass
from typing import Any, TypedDict

import pandas as pd

from kohdesign.evaluation.claims import Method, Paper

# The list of figures, in the folder that holds them.
INDEX = "index.json"


@dataclass(frozen=True)
class Results:
    tables: dict[str, pd.DataFrame]  # by the name of their file
    settings: dict[str, Any]
    studies: list[str]
    notices: dict[str, str]  # by study that ran on simulated data in place of measurements
    paper: Paper
    record: dict[str, Any]
    remarks: list[str]  # where a study was not run as the config says
    replayed: list[str]
    baseline: Method  # of the ratios

    @property
    def rounds(self) -> int:
        return self.settings["rounds"]

    @property
    def seeds(self) -> list[int]:
        return self.settings["seeds"]

    def of(self, study: str, table: str) -> pd.DataFrame:
        return self.tables[table][self.tables[table]["study"] == study]


class Entry(TypedDict):
    name: str  # of the files, without their suffix
    section: str  # a study, or one of the three below
    caption: str


OVERVIEW, SAVINGS, TIMINGS = "(overview)", "(savings)", "(timings)"
