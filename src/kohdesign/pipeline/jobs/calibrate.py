"""Calibrating a study that has neither a truth nor candidates."""

from pathlib import Path

import kohdesign.api
from kohdesign.base.files import atomic
from kohdesign.pipeline.study_recipe import StudyRecipe


def calibrate(source: StudyRecipe, page: Path, verdict: Path) -> None:
    calibration = kohdesign.api.calibrate(source.load())
    calibration.save(page.parent)
    with atomic(verdict) as scratch:
        scratch.write_text(calibration.verdict, "utf-8")
