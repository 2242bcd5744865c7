"""The goals by name."""

from kohdesign.design.goals.goal import Goal
from kohdesign.design.goals.optimize import Optimize
from kohdesign.design.goals.parameters import Parameters
from kohdesign.design.goals.predict import Predict
from kohdesign.study.schema.goal_spec import kind_of
from kohdesign.study.schema.spec import StudySpec

GOALS: dict[str, type[Goal]] = {"predict": Predict, "optimize": Optimize, "parameters": Parameters}


def goal_of(spec: StudySpec) -> Goal:
    """The goal that the study's `goal` key states."""
    return GOALS[kind_of(spec.goal)](spec)
