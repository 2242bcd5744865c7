"""What the whole run's tables, figures and report are made from.

A study whose data is missing gives way to its fallback, so none of this is known until every
download has been tried.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import yaml

from kohdesign.pipeline.handlers import or_exit
from kohdesign.pipeline.job_files import JobFiles
from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.study.schema.spec import StudySpec


class Targets:
    """`await_download(study)` is Snakemake's checkpoint: it raises until that job has run."""

    def __init__(self, grid: JobGrid, await_download: Callable[[str], object]) -> None:
        self.grid, self.files, self.await_download = grid, JobFiles(grid), await_download
        self.paper = yaml.safe_load((grid.root / "workflow" / "paper.yaml").read_text("utf-8"))

    def compared(self) -> list[str]:
        """The studies with a truth, on which criteria are compared."""
        return [name for name, spec in self._runnable().items() if spec.truth]

    def replayed(self) -> list[str]:
        """The studies without a truth, if the config asks for replays."""
        return list(self._without_truth(replay=True))

    def advised(self) -> list[str]:
        """The studies that are fitted once, and get suggestions."""
        return [name for name, spec in self._without_truth().items() if spec.candidates]

    def calibrated(self) -> list[str]:
        """The studies that are fitted once, and have no candidates to suggest."""
        return [name for name, spec in self._without_truth().items() if not spec.candidates]

    def seed_tables(self, table: str) -> list[str]:
        """One of the evaluation's tables, for each compared study and seed."""
        seeds = product(self.compared(), self.grid.config.seeds)
        return [self.files.folder(study, seed).evaluation[table] for study, seed in seeds]

    def scored_tables(self, table: str) -> list[str]:
        """The `seed_tables`, and then the same table of each replay."""
        replays = product(self.replayed(), self.grid.replay_methods())
        replayed = [self.files.replay(study, *method)[table] for study, method in replays]
        return self.seed_tables(table) + replayed

    def timings(self) -> dict[str, str]:
        """Each file of timings, and its study."""
        return {
            self.files.folder(study, self.grid.first_seed).timing(name): study
            for study in self.compared()
            for name in self.grid.timings(study)
        }

    def densities(self) -> dict[str, str]:
        """Each file of joint densities, and its study."""
        studies = filter(self.grid.has_densities, self.compared())
        return {self.files.folder(name, self.grid.first_seed).densities: name for name in studies}

    def drawn_campaigns(self) -> list[str]:
        """One campaign of each study: the paper's best criterion under ADE, or the nearest."""
        best, drawn = self.paper["best"]["criterion"], []
        for study in self.compared():
            model, criterion, mode, _ = max(
                self.grid.campaigns(study), key=lambda c: (c.criterion == best, c.mode == "ade")
            )
            folder = self.files.folder(study, self.grid.first_seed, model)
            drawn.append(folder.campaign(criterion, mode))
        return drawn

    def summary(self) -> dict[str, Any]:
        """The fields of a `RunSummary`."""
        without = {"data_dirs", "download", "download_urls", "study_files", "gpu"}
        compared, notices = self.compared(), self.grid.selection.notices()
        return {
            "settings": self.grid.config.model_dump(mode="json", exclude=without),
            "studies": compared,
            "replayed": self.replayed(),
            "notices": notices,
            "unmeasured": [self.grid.studies[name].requested_as for name in notices],
            "paper": self.paper,
            "remarks": list(self.grid.departures(compared)),
        }

    def _runnable(self) -> dict[str, StudySpec]:
        for name in self.grid.selection.to_download:
            self.await_download(name)
        return {study.name: study.spec for study in or_exit(self.grid.selection.runnable)}

    def _without_truth(self, replay: bool = False) -> dict[str, StudySpec]:
        studies = self._runnable() if self.grid.config.replay == replay else {}
        return {name: spec for name, spec in studies.items() if not spec.truth}
