"""The goals by name."""

from kohdesign.design.goals.goal import Goal
from kohdesign.design.goals.predict import Predict
from kohdesign.study.schema.spec import StudySpec

GOALS: dict[str, type[Goal]] = {"predict": Predict}


def goal_of(spec: StudySpec) -> Goal:
    """The study's goal. Every study's is prediction."""
    return GOALS["predict"](spec)
