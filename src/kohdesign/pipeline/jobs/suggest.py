"""For a study without a truth: what to measure next."""

from pathlib import Path

import kohdesign.api
from kohdesign.pipeline.study_recipe import StudyRecipe


def suggest(source: StudyRecipe, n: int, suggestions: Path) -> None:
    kohdesign.api.suggest(source.load(), n=n).save(suggestions.parent)
