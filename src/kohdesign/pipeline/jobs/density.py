"""The joint predictive density at two targets, as SDE rounds go by."""

from pathlib import Path

from kohdesign.base.files import provenance
from kohdesign.evaluation.density import joint_densities
from kohdesign.inference.netcdf import write_groups
from kohdesign.pipeline.jobs.fit import restore
from kohdesign.pipeline.study_recipe import StudyRecipe


def trace(
    source: StudyRecipe,
    rounds: int,
    simulations: Path,
    emulator: Path,
    posterior: Path,
    densities: Path,
) -> None:
    fitted = restore(source, simulations, emulator, posterior)
    study = fitted.screened
    result = joint_densities(fitted, rounds=rounds, design=study.spec.design)
    settings = {"study": study.spec.model_dump(), "rounds": rounds}
    write_groups({"densities": result}, densities, provenance(source.seed, settings))
