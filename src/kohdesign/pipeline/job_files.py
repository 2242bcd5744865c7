"""The files that one study's jobs read and write. A method that takes `job` serves a rule."""

from dataclasses import dataclass
from pathlib import Path

from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.pipeline.layout import SeedFolder, Wildcards


@dataclass(frozen=True)
class JobFiles:
    grid: JobGrid

    def study(self, job: Wildcards) -> list[str]:
        """The user's own files of a study."""
        return [str(file) for file in self.grid.inputs[job["study"]].files]

    def data_copy(self, job: Wildcards) -> list[str]:
        """The results' copy of a study's third-party data, if it has any."""
        data = self.grid.studies[job["study"]].spec.data
        return [f"{self.grid.results}/{job['study']}/data/{data.file}"] if data else []

    def program_runs(self, job: Wildcards) -> list[str]:
        """The markers of the runs to wait for, if the simulator is a program."""
        runs = self.grid.inputs[job["study"]].runs
        return runs.wanted if runs else []

    def folder(self, study: str, seed: int | str, model: str | None = None) -> SeedFolder:
        folder = SeedFolder(f"{self.grid.results}/{study}/seed_{seed}")
        return folder.for_model(model or self.grid.first_model, self.grid.first_model)

    def posteriors(self, job: Wildcards) -> list[str]:
        study, seed = job["study"], job["seed"]
        return [self.folder(study, seed, model).posterior for model in self.grid.models(study)]

    def campaigns(self, job: Wildcards) -> list[str]:
        return [
            self.folder(job["study"], job["seed"], model).campaign(criterion, mode)
            for model, criterion, mode, _ in self.grid.campaigns(job["study"])
        ]

    def replicate(self, study: str) -> list[str]:
        """Every result of one seed of a study, with wildcards for both."""
        shared = self.folder("{study}", "{seed}")
        files = [shared.simulations, shared.emulator, *shared.evaluation.values()]
        for model, criterion, mode, _ in self.grid.campaigns(study):
            own = shared.for_model(model, self.grid.first_model)
            files += [own.posterior, own.campaign(criterion, mode), own.design(criterion, mode)]
        return list(dict.fromkeys(files))

    def replay(self, study: str, model: str, criterion: str) -> dict[str, str]:
        stem = f"{self.grid.results}/{study}/replays/{model}.{criterion}"
        return {table: f"{stem}.{table}.csv" for table in ("metrics", "picks", "forecasts")}

    def suggestions(self, study: str) -> str:
        return f"{self.grid.results}/{study}/suggestions/suggestions.csv"

    def studies_whose_suggestions(self, exist: bool) -> list[str]:
        return [
            name for name in self.grid.studies if Path(self.suggestions(name)).exists() == exist
        ]
