"""The two stages of inference."""

from pathlib import Path

from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.sampling import fit_posterior
from kohdesign.inference.settings import Sampler
from kohdesign.inference.storage import (
    load_emulator,
    load_posterior,
    save_emulator,
    save_posterior,
)
from kohdesign.model.posterior import Posterior
from kohdesign.pipeline.study_recipe import StudyRecipe
from kohdesign.study.study import Study


def emulate(source: StudyRecipe, sampler: Sampler, simulations: Path, emulator: Path) -> None:
    save_emulator(fit_emulator(source.load(simulations), sampler), emulator)


def calibrate(
    source: StudyRecipe, sampler: Sampler, simulations: Path, emulator: Path, posterior: Path
) -> None:
    study = source.load(simulations)
    save_posterior(fit_posterior(study, load_emulator(emulator, study), sampler), posterior)


def restore(
    source: StudyRecipe, simulations: Path, emulator: Path, posterior: Path
) -> tuple[Study, Posterior]:
    study = source.load(simulations)
    return study, load_posterior(posterior, study, load_emulator(emulator, study))
