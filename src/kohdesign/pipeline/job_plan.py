"""Which jobs a config asks for, and the slice of the config that each one gets."""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from kohdesign.base.errors import InputError
from kohdesign.evaluation.modes import RIVAL_MODEL, RIVALS
from kohdesign.pipeline.config import read_config
from kohdesign.pipeline.fingerprint import fingerprint
from kohdesign.pipeline.layout import Campaign, SeedFolder
from kohdesign.pipeline.studies import Listed, Shelf
from kohdesign.pipeline.study_inputs import StudyInputs
from kohdesign.study.schema.catalogue import CRITERIA, KERNELS

# The criteria whose time depends on the estimator of mutual information.
ESTIMATED = ("mi", "mi_cx")
# The criterion that the figure of joint densities follows.
DENSITY_CRITERION = "mi"
# What a job needs beside its study's budget for arrays: the interpreter and the libraries.
LIBRARIES_MB = 1000
# What a large study takes unless it says otherwise.
FEWEST_DEFAULT_DRAWS = 250
# The discrepancy of each of the pipeline's models. `constant` is the paper's.
DISCREPANCIES = {
    "constant": {"scale": "constant", "trend": False, "lengthscales": "shared"},
    "varying": {"scale": "varying"},
}


class Plan:
    def __init__(self, values: Mapping[str, Any], root: Path) -> None:
        self.config = config = read_config(values)
        self.shelf = Shelf(config, root)
        self.paper = yaml.safe_load((root / "workflow" / "paper.yaml").read_text("utf-8"))
        self.results = f"results/{config.preset}"
        self.first_seed, self.first_model = config.seeds[0], config.models[0]
        self.gpu = config.gpu or int(config.device == "cuda")
        for study in self.shelf.every.values():
            if study.spec.truth:
                self._check_comparison(study)
        self.inputs = {
            name: StudyInputs(study, self.shelf.data_dirs, f"{self.results}/{name}/runs")
            for name, study in self.shelf.every.items()
        }

    def _check_comparison(self, study: Listed) -> None:
        if not self.campaigns(study.name):
            raise InputError(
                f"Bad config: nothing to run for '{study.name}': modes has only sde, "
                "and sde_studies leaves the study out."
            )
        if study.spec.candidates is None:
            raise InputError(
                f"{study.file}: to compare criteria on its `truth`, the study needs `candidates`, "
                "such as {grid: 10}. Without a `truth` it is only calibrated."
            )
        draws, sampler = self.config.draws or study.spec.draws, self.config.sampler
        chained = self._uses_nuts and not study.direct
        if chained and (problem := sampler.too_few(draws or FEWEST_DEFAULT_DRAWS)):
            raise InputError(f"Bad config: for '{study.name}', {problem}.")

    @property
    def _uses_nuts(self) -> bool:
        return "nuts" in (self.config.sampler.method, self.config.sampler.update)

    def folder(self, study: str, seed: int | str, model: str | None = None) -> SeedFolder:
        folder = SeedFolder(f"{self.results}/{study}/seed_{seed}")
        return folder.for_model(model or self.first_model, self.first_model)

    def campaigns(self, name: str) -> list[Campaign]:
        config, study = self.config, self.shelf.every[name]

        def wanted(model: str, mode: str) -> bool:
            if mode != "sde" or config.sde_studies is None:
                return True
            return model == self.first_model and study.among(config.sde_studies)

        return [
            Campaign(model, criterion, mode, self.rounds(name, model, criterion))
            for model, criterion, mode in product(config.models, config.criteria, config.modes)
            if wanted(model, mode)
        ]

    def rounds(self, name: str, model: str, criterion: str) -> int:
        longer = self.config.longer
        goes_on = (
            model == self.first_model
            and criterion in longer.criteria
            and self.shelf.every[name].among(longer.studies)
        )
        return max(longer.rounds if goes_on else 0, self.config.rounds)

    def timed_estimators(self, criterion: str) -> list[str | None]:
        """Those timed in the criterion's SDE job. `naive` is slow enough for a job of its own."""
        if criterion not in ESTIMATED:
            return [None]
        return [estimator for estimator in self.config.timings if estimator != "naive"]

    def timing_files(self, name: str) -> list[str]:
        if not self.config.timings or not self._runs_sde(name):
            return []
        names = list(self.config.criteria)
        if "naive" in self.config.timings:
            names += [f"{criterion}.naive" for criterion in names if criterion in ESTIMATED]
        return [self.folder(name, self.first_seed).timing(each) for each in names]

    def shown_campaign(self, name: str) -> str:
        """The paper draws its best criterion under ADE; failing that, take the nearest."""
        best = self.paper["best"]["criterion"]
        shown = max(self.campaigns(name), key=lambda c: (c.criterion == best, c.mode == "ade"))
        return self.folder(name, self.first_seed, shown.model).campaign(shown.criterion, shown.mode)

    def has_densities(self, name: str) -> bool:
        study = self.shelf.every[name]
        listed = study.among(self.config.densities) and study.plain_output
        return listed and DENSITY_CRITERION in self.config.criteria and self._runs_sde(name)

    def _runs_sde(self, name: str) -> bool:
        return any(campaign.mode == "sde" for campaign in self.campaigns(name))

    def replayed(self, study: Listed) -> bool:
        return self.config.replay and not study.spec.truth

    def replay_methods(self) -> list[tuple[str, str]]:
        """Each is a model and a criterion."""
        ours = product(self.config.models, self.config.criteria)
        return [*ours, *product([RIVAL_MODEL], RIVALS)]

    def replay_files(self, name: str, model: str, criterion: str) -> dict[str, str]:
        stem = f"{self.results}/{name}/replays/{model}.{criterion}"
        return {table: f"{stem}.{table}.csv" for table in ("metrics", "picks", "forecasts")}

    def replay_source(self, name: str, model: str, criterion: str) -> dict[str, Any]:
        """`varying` is the study's own model, as its user would have it."""
        keys = self.machine_keys()
        if model != RIVAL_MODEL:
            keys |= {"draws": self.config.draws, "design": self.design_keys(criterion)}
        if model == "constant":
            keys["model"] = {"discrepancy": DISCREPANCIES[model]}
        return self.source(name, self.shelf.every[name].spec.seed, **keys)

    def data_copy(self, name: str) -> str | None:
        data = self.shelf.every[name].spec.data
        return f"{self.results}/{name}/data/{data.file}" if data else None

    def suggestions(self, name: str) -> str:
        return f"{self.results}/{name}/suggestions/suggestions.csv"

    def source(self, name: str, seed: int, **overrides: Any) -> dict[str, Any]:
        """The fields of a `StudyRecipe`."""
        study, inputs = self.shelf.every[name], self.inputs[name]
        copies = [f"{self.results}/{name}/data"] if study.spec.data else []
        return {
            "file": str(study.file),
            "seed": seed,
            "overrides": _given(**overrides),
            "data_dirs": [*copies, *inputs.data_dirs],
            "contents": inputs.contents,
        }

    def machine_keys(self) -> dict[str, Any]:
        return _given(device=self.config.device, memory_gb=self.config.memory_gb)

    def shared_model(self, name: str) -> dict[str, Any]:
        """What a seed's models have in common: every row, the stated scales, and the emulator."""
        stated = "lengthscales" in self.shelf.every[name].spec.model.emulator.model_fields_set
        emulator = {"lengthscales": "shared"} if self.first_model == "constant" else None
        return _given(outliers="keep", scales="linear", emulator=None if stated else emulator)

    def model_keys(self, name: str, model: str) -> dict[str, Any]:
        keys = self.shared_model(name) | {"discrepancy": DISCREPANCIES[model]}
        return _given(model=keys, draws=self.config.draws, **self.machine_keys())

    def design_keys(self, criterion: str) -> dict[str, Any]:
        return self.config.design | self.config.criterion_design.get(criterion, {})

    def sampler(self, name: str, *unused: str) -> dict[str, Any]:
        sampler = self.config.sampler
        if self.shelf.every[name].direct:
            sampler = sampler.model_copy(update={"method": "smc", "update": "smc"})
        return sampler.model_dump(mode="json", exclude=set(unused))

    def remarks(self, compared: list[str]) -> Iterator[str]:
        """Where a study cannot be run as the config says."""
        yield from self.shelf.skipped.values()
        for study in map(self.shelf.every.__getitem__, compared):
            if study.direct and self._uses_nuts:
                yield (
                    f"'{study.name}' is fitted by SMC: NUTS needs gradients, which a simulator "
                    "with `emulate: false` does not have."
                )
            if study.among(self.config.densities) and not study.plain_output:
                yield (
                    f"'{study.name}' gets no figure of joint densities, which needs a first "
                    "output that is one number, without a transform or bounds."
                )

    def job(self, function: str, criteria: list[str] | None = None) -> dict[str, Any]:
        """What `launch` needs. Kernels and criteria are imported by name, so they are added."""
        entries = [*KERNELS.values()] if criteria is not None else []
        entries += [CRITERIA[criterion] for criterion in criteria or []]
        names = [f"pipeline.jobs.{function}", *(entry.location for entry in entries)]
        return {
            "function": f"kohdesign.{names[0]}",
            "code": fingerprint(f"kohdesign.{name.partition(':')[0]}" for name in names),
            "threads": 1 if criteria is None else self.config.threads,
        }

    def memory_mb(self, name: str, attempt: int) -> int:
        budget = self.config.memory_gb or self.shelf.every[name].spec.memory_gb
        return attempt * (round(1000 * budget) + LIBRARIES_MB)

    def outline(self, compared: list[str], replayed: list[str]) -> dict[str, Any]:
        """The fields of a `RunSummary`."""
        without = {"data_dirs", "download", "download_urls", "study_files", "gpu"}
        return {
            "settings": self.config.model_dump(mode="json", exclude=without),
            "studies": compared,
            "replayed": replayed,
            "notices": self.shelf.notices(),
            "unmeasured": [self.shelf.every[name].stands_for for name in self.shelf.notices()],
            "paper": self.paper,
            "remarks": list(self.remarks(compared)),
        }


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
