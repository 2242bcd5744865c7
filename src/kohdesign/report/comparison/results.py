"""What the figures and the page of a comparison are made from."""

from typing import Any, TypedDict

import pandas as pd
from pydantic import InstanceOf

from kohdesign.base.files import provenance
from kohdesign.evaluation.paper import Method, Paper
from kohdesign.study.schema.section import Section

# The criterion whose final error the others have to reach.
SPACE_FILLING = "maximin"
# The list of figures, in the folder that holds them.
INDEX = "index.json"
# The sections of the page that are not a study's.
OVERVIEW, SAVINGS, TIMINGS = "(overview)", "(savings)", "(timings)"


class RunSummary(Section):
    """The settings and studies of a run, which its tables, figures and page are told."""

    settings: dict[str, Any]  # the config, without the keys that cannot change a result
    studies: list[str]  # those that were compared
    replayed: list[str]
    notices: dict[str, str]  # by study that runs on simulated data in place of measurements
    unmeasured: list[str]  # the studies whose measurements those replace
    paper: Paper
    remarks: list[str]  # where a study was not run as the config says

    @property
    def rounds(self) -> int:
        return self.settings["rounds"]

    @property
    def baseline(self) -> Method:
        """The method that ratios are relative to: the paper's best if it ran, or else maximin."""
        best, models = self.paper.best, self.settings["models"]
        if best.model in models and best.criterion in self.settings["criteria"]:
            return best
        return Method(
            model=best.model if best.model in models else models[0], criterion=SPACE_FILLING
        )

    @property
    def seeds(self) -> list[int]:
        return self.settings["seeds"]

    @property
    def record(self) -> dict[str, Any]:
        return provenance(self.seeds, self.settings)


class Results(RunSummary):
    """A run's summary together with its tables."""

    tables: dict[str, InstanceOf[pd.DataFrame]]  # by the name of their file

    def of(self, study: str, table: str) -> pd.DataFrame:
        return self.tables[table][self.tables[table]["study"] == study]


class IndexEntry(TypedDict):
    name: str  # of the figure's files, without their suffix
    section: str  # a study, OVERVIEW, SAVINGS or TIMINGS
    caption: str
