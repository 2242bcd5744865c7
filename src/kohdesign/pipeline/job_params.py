"""The slice of the config that each job gets. Snakemake reruns a job when its slice changes.

A method that takes `job` serves a rule. A `*_recipe` is the fields of a `StudyRecipe`, and holds
only the keys that its stage depends on.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from kohdesign.evaluation.modes import RIVAL_MODELS
from kohdesign.pipeline.fingerprint import fingerprint
from kohdesign.pipeline.job_grid import DENSITY_CRITERION, ESTIMATED, JobGrid
from kohdesign.pipeline.layout import Wildcards
from kohdesign.study.schema.catalogue import CRITERIA, KERNELS

# The discrepancy of each of the pipeline's models. `constant` is the paper's.
DISCREPANCIES = {
    "constant": {"scale": "constant", "trend": False, "lengthscales": "shared"},
    "varying": {"scale": "varying"},
}


@dataclass(frozen=True)
class JobParams:
    grid: JobGrid

    def job(self, function: str, criteria: Iterable[str] | None = None) -> dict[str, Any]:
        """The function that `launch` calls, a hash of its code, and its threads.

        A job that uses the model lists its `criteria`, if only as []. They and the kernels are
        imported by name, so the hash would not find them by itself.
        """
        entries = [] if criteria is None else [*KERNELS.values(), *(CRITERIA[c] for c in criteria)]
        names = [f"pipeline.jobs.{function}", *(entry.location for entry in entries)]
        return {
            "function": f"kohdesign.{names[0]}",
            "code": fingerprint(f"kohdesign.{name.partition(':')[0]}" for name in names),
            "threads": 1 if criteria is None else self.grid.config.threads,
        }

    def replay_job(self, job: Wildcards) -> dict[str, Any]:
        return self.job("replay:replay", [] if job["model"] in RIVAL_MODELS else [job["method"]])

    def sampler(self, study: str, without: Iterable[str] = ()) -> dict[str, Any]:
        """The sampler's settings. Without an emulator there are no gradients, and so no NUTS."""
        sampler = self.grid.config.sampler
        if not self.grid.studies[study].emulated:
            sampler = sampler.model_copy(update={"method": "smc", "update": "smc"})
        return sampler.model_dump(mode="json", exclude=set(without))

    def campaign(self, job: Wildcards) -> list[str | int]:
        """The fields of the job's `Campaign`."""
        model, criterion = self._model(job), job["criterion"]
        rounds = self.grid.rounds(job["study"], model, criterion)
        return [model, criterion, job.get("mode", "sde"), rounds]

    def campaigns(self, job: Wildcards) -> list[list[Any]]:
        return [list(campaign) for campaign in self.grid.campaigns(job["study"])]

    def timed_estimators(self, job: Wildcards) -> list[str | None]:
        """The estimators that a criterion's SDE job times, or [None] if it uses none."""
        if job["criterion"] not in ESTIMATED:
            return [None]
        return [estimator for estimator in self.grid.config.timings if estimator != "naive"]

    def own_recipe(self, job: Wildcards) -> dict[str, Any]:
        """A study without a truth, which keeps its own seed and model."""
        return self._recipe(job, **self._machine())

    def replay_recipe(self, job: Wildcards) -> dict[str, Any]:
        """A finished data set. Here `varying` is the study's own model, whatever that is."""
        keys = self._machine()
        if job["model"] not in RIVAL_MODELS:
            keys |= {"draws": self.grid.config.draws, "design": self._design(job["method"])}
        if job["model"] == "constant":
            keys["model"] = {"discrepancy": DISCREPANCIES["constant"]}
        return self._recipe(job, **keys)

    def simulator_recipe(self, job: Wildcards) -> dict[str, Any]:
        return self._recipe(job, model={"scales": self._shared_model(job)["scales"]})

    def emulator_recipe(self, job: Wildcards) -> dict[str, Any]:
        return self._recipe(job, model=self._shared_model(job), **self._machine())

    def posterior_recipe(self, job: Wildcards, model: str | None = None) -> dict[str, Any]:
        keys = self._shared_model(job) | {"discrepancy": DISCREPANCIES[model or self._model(job)]}
        return self._recipe(job, model=keys, draws=self.grid.config.draws, **self._machine())

    def design_recipe(
        self, job: Wildcards, model: str | None = None, criterion: str | None = None
    ) -> dict[str, Any]:
        recipe = self.posterior_recipe(job, model)
        recipe["overrides"]["design"] = self._design(criterion or job["criterion"])
        return recipe

    def density_recipe(self, job: Wildcards) -> dict[str, Any]:
        return self.design_recipe(job, criterion=DENSITY_CRITERION)

    def replicate_recipes(self, job: Wildcards) -> dict[str, Any]:
        """The recipes of every stage, for the job that runs them all."""
        models, campaigns = self.grid.models(job["study"]), self.grid.campaigns(job["study"])
        return {
            "simulator": self.simulator_recipe(job),
            "emulator": self.emulator_recipe(job),
            "posteriors": {model: self.posterior_recipe(job, model) for model in models},
            "campaigns": [self.design_recipe(job, c.model, c.criterion) for c in campaigns],
        }

    def _recipe(self, job: Wildcards, **overrides: Any) -> dict[str, Any]:
        study, inputs = self.grid.studies[job["study"]], self.grid.inputs[job["study"]]
        copies = [f"{self.grid.results}/{study.name}/data"] if study.spec.data else []
        return {
            "file": str(study.file),
            "seed": int(job.get("seed", study.spec.seed)),
            "overrides": {key: value for key, value in overrides.items() if value is not None},
            "data_dirs": [*copies, *inputs.data_dirs],
            "contents": inputs.contents,
        }

    def _model(self, job: Wildcards) -> str:
        return job.get("variant", "").removesuffix("/") or self.grid.first_model

    def _shared_model(self, job: Wildcards) -> dict[str, Any]:
        """What a seed's models have in common: every row, the stated scales, and the emulator."""
        keys: dict[str, Any] = {"outliers": "keep", "scales": "linear"}
        emulator = self.grid.studies[job["study"]].spec.model.emulator
        if self.grid.first_model == "constant" and emulator.lengthscales == "auto":
            keys["emulator"] = {"lengthscales": "shared"}
        return keys

    def _design(self, criterion: str) -> dict[str, Any]:
        return self.grid.config.design | self.grid.config.criterion_design.get(criterion, {})

    def _machine(self) -> dict[str, Any]:
        return {"device": self.grid.config.device, "memory_gb": self.grid.config.memory_gb}
