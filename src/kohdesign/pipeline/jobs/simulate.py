"""Running a study's simulator."""

from pathlib import Path

from kohdesign.base.files import provenance
from kohdesign.pipeline.study_recipe import StudyRecipe
from kohdesign.study.simulations.runs import runs_frame
from kohdesign.tables.export import write_csv


def simulate(source: StudyRecipe, simulations: Path) -> None:
    study = source.load()
    for note in study.notes:
        print(f"Warning: {note}")
    settings = study.spec.model_dump(include={"inputs", "parameters", "simulator", "simulations"})
    write_csv(runs_frame(study), simulations, provenance(source.seed, settings))
