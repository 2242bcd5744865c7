"""All that a job needs to load its study."""

from pathlib import Path
from typing import Any

from kohdesign.study.load import load_study
from kohdesign.study.schema.section import Section
from kohdesign.study.study import Study


class StudyRecipe(Section):
    file: Path
    seed: int
    overrides: dict[str, Any]
    data_dirs: list[Path]
    contents: str = ""  # a hash of the study's files: Snakemake reruns a job when it changes

    def load(self, simulations: Path | None = None, replayed: bool = False) -> Study:
        return load_study(
            self.file,
            seed=self.seed,
            overrides=self.overrides,
            data_dirs=self.data_dirs,
            simulations=simulations,
            replayed=replayed,
        )
