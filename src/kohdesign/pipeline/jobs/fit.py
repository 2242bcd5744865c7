"""The two stages of inference. A comparison takes the model as its study states it."""

from pathlib import Path

from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import Fit, fit_model
from kohdesign.inference.settings import Sampler
from kohdesign.inference.storage.fits import (
    load_emulator,
    load_fit,
    record,
    save_emulator,
    save_fit,
)
from kohdesign.model.choices import ModelChoices
from kohdesign.pipeline.study_recipe import StudyRecipe


def emulate(source: StudyRecipe, sampler: Sampler, simulations: Path, emulator: Path) -> None:
    study = source.load(simulations)
    choices = ModelChoices.of(study)
    save_emulator(fit_emulator(study, choices, sampler), emulator, record(study, choices))


def calibrate(
    source: StudyRecipe, sampler: Sampler, simulations: Path, emulator: Path, posterior: Path
) -> None:
    study = source.load(simulations)
    choices = ModelChoices.of(study)
    save_fit(fit_model(study, choices, load_emulator(emulator, study, choices), sampler), posterior)


def restore(source: StudyRecipe, simulations: Path, emulator: Path, posterior: Path) -> Fit:
    """The stored fit, with this job's own study: its truth, candidates and design."""
    return load_fit(posterior, source.load(simulations), emulator)
