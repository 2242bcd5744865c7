"""The studies, seeds, models, criteria and modes that a config asks for, checked together."""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from kohdesign.base.errors import InputError
from kohdesign.evaluation.modes import RIVAL_METHODS
from kohdesign.pipeline.config import read_config
from kohdesign.pipeline.layout import Campaign
from kohdesign.pipeline.studies import ConfiguredStudy, StudySelection
from kohdesign.pipeline.study_inputs import StudyInputs
from kohdesign.study.schema.catalogue import DEFAULT_CRITERION, GOAL_CRITERIA
from kohdesign.study.schema.goal_spec import kind_of
from kohdesign.study.schema.rules import unsuited

# The criteria whose time depends on the estimator of mutual information.
ESTIMATED = ("mi", "mi_cx")
# The criterion that the figure of joint densities follows.
DENSITY_CRITERION = "mi"
# What a large study takes unless it says otherwise.
FEWEST_DEFAULT_DRAWS = 250


class JobGrid:
    """The work of one run. `values` is Snakemake's config, and `root` the checkout."""

    def __init__(self, values: Mapping[str, Any], root: Path) -> None:
        self.config = config = read_config(values)
        self.root = root
        self.selection = StudySelection(config, root)
        self.studies = self.selection.by_name
        self.with_truth = [name for name, study in self.studies.items() if study.spec.truth]
        self.results = f"results/{config.preset}"
        self.first_seed, self.first_model = config.seeds[0], config.models[0]
        for name in self.with_truth:
            self._check_comparison(self.studies[name])
        for study in self.studies.values():
            if study.spec.truth or config.replay:
                self._check_criteria(study)
        self.inputs = {
            name: StudyInputs(study, self.selection.data_dirs, f"{self.results}/{name}/runs")
            for name, study in self.studies.items()
        }

    def campaigns(self, name: str) -> list[Campaign]:
        """The campaigns of each seed of a study that has a truth."""
        config, study = self.config, self.studies[name]

        def wanted(model: str, mode: str) -> bool:
            if mode != "sde" or config.sde_studies is None:
                return True
            return model == self.first_model and study.among(config.sde_studies)

        return [
            Campaign(model, criterion, mode, self.rounds(name, model, criterion))
            for model, criterion, mode in product(config.models, config.criteria, config.modes)
            if wanted(model, mode)
        ]

    def models(self, name: str) -> list[str]:
        """The models that a study's campaigns use."""
        return list(dict.fromkeys(campaign.model for campaign in self.campaigns(name)))

    def rounds(self, name: str, model: str, criterion: str) -> int:
        """A campaign's length: `rounds`, unless `longer` names it."""
        longer = self.config.longer
        goes_on = (
            model == self.first_model
            and criterion in longer.criteria
            and self.studies[name].among(longer.studies)
        )
        return max(longer.rounds if goes_on else 0, self.config.rounds)

    def timings(self, name: str) -> list[str]:
        """The names of a study's timing jobs. The naive estimator is slow enough for its own."""
        if not self.config.timings or not self._runs_sde(name):
            return []
        criteria = self.config.criteria
        naive = ESTIMATED if "naive" in self.config.timings else ()
        return [*criteria, *(f"{criterion}.naive" for criterion in criteria if criterion in naive)]

    def has_densities(self, name: str) -> bool:
        """Whether a study gets the figure of joint predictive densities."""
        study = self.studies[name]
        asked = study.among(self.config.densities) and study.plain_output
        return asked and DENSITY_CRITERION in self.config.criteria and self._runs_sde(name)

    def replay_methods(self) -> list[tuple[str, str]]:
        """The pairs of model and criterion that a finished data set is replayed with."""
        ours = product(self.config.models, self.config.criteria)
        return [*ours, *RIVAL_METHODS]

    def departures(self, compared: list[str]) -> Iterator[str]:
        """A sentence for each way in which a study cannot be run as the config says."""
        yield from self.selection.skipped.values()
        for name in self.studies if self.config.replay else compared:
            own = GOAL_CRITERIA[kind_of(self.studies[name].spec.goal)]
            if own != DEFAULT_CRITERION and own not in self.config.criteria:
                yield f"The goal of '{name}' brings the criterion {own}, which `criteria` lacks."
        for name in compared:
            study = self.studies[name]
            if not study.emulated and self._uses_nuts:
                yield (
                    f"'{name}' is fitted by SMC: NUTS needs gradients, which a simulator "
                    "with `emulate: false` does not have."
                )
            if study.among(self.config.densities) and not study.plain_output:
                yield (
                    f"'{name}' gets no figure of joint densities, which needs a first "
                    "output that is one number, without a transform or bounds."
                )

    def _check_criteria(self, study: ConfiguredStudy) -> None:
        for criterion in set(self.config.criteria) & set(GOAL_CRITERIA.values()):
            if why := unsuited(criterion, study.spec):
                raise InputError(f"Bad config: for '{study.name}', the criterion {why}.")

    def _check_comparison(self, study: ConfiguredStudy) -> None:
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
        draws = self.config.draws or study.spec.draws or FEWEST_DEFAULT_DRAWS
        if self._uses_nuts and study.emulated and (problem := self.config.sampler.too_few(draws)):
            raise InputError(f"Bad config: for '{study.name}', {problem}.")

    @property
    def _uses_nuts(self) -> bool:
        return "nuts" in (self.config.sampler.method, self.config.sampler.update)

    def _runs_sde(self, name: str) -> bool:
        return any(campaign.mode == "sde" for campaign in self.campaigns(name))
