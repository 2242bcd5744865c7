"""The memory, time and GPUs that jobs ask for. Each retry adds the first attempt's once more."""

from collections.abc import Callable
from typing import Any

from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.pipeline.layout import Wildcards

LIGHT_MB = 2000
# What a job needs beside its study's budget for arrays: the interpreter and the libraries.
LIBRARIES_MB = 1000


class JobResources:
    """Each method gives the `resources` of a rule."""

    def __init__(self, grid: JobGrid) -> None:
        self.config, self.studies = grid.config, grid.studies
        self.gpu = self.config.gpu or int(self.config.device == "cuda")

    def light(self, minutes: int) -> dict[str, Any]:
        """The needs of a job that does not use the model."""
        return _growing(mem_mb=lambda _: LIGHT_MB, runtime=lambda _: minutes)

    def heavy(self, minutes: int) -> dict[str, Any]:
        """The needs of a job that fits or designs."""
        return _growing(mem_mb=self._memory_mb, runtime=lambda _: minutes) | {"gpu": self.gpu}

    def program_run(self) -> dict[str, Any]:
        """The needs of one run of a user's program."""
        return _growing(mem_mb=lambda _: LIGHT_MB, runtime=self._run_minutes)

    def raise_caps(self, workflow: Any) -> None:
        """Raise a cluster profile's caps to one job's needs: they group jobs, but shrink none."""
        if workflow.resource_settings.nodes is not None or workflow.remote_exec:
            for name, needed in (("_cores", self.config.threads), ("gpu", self.gpu)):
                cap = workflow.global_resources.get(name).value
                if cap is not None and cap < needed:
                    workflow.register_resource(name, needed)

    def _memory_mb(self, job: Wildcards) -> int:
        budget = self.config.memory_gb or self.studies[job["study"]].spec.memory_gb
        return round(1000 * budget) + LIBRARIES_MB

    def _run_minutes(self, job: Wildcards) -> int:
        """Long enough for the study's own `timeout` to end the run, so that it is recorded."""
        simulator = self.studies[job["study"]].spec.simulator
        return int(simulator.timeout // 60) + 5 if simulator and simulator.timeout else 60


def _growing(**first_attempt: Callable[[Wildcards], int]) -> dict[str, Any]:
    return {
        name: lambda wildcards, attempt, need=need: attempt * need(wildcards)
        for name, need in first_attempt.items()
    }
