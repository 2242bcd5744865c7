"""The goal of learning the simulator's parameters. A parameter's loss is its posterior sd."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from kohdesign.base.arrays import Array
from kohdesign.design.goals.goal import Forecast, Goal
from kohdesign.study.schema.catalogue import GOAL_CRITERIA
from kohdesign.study.schema.goal_spec import GoalSpec
from kohdesign.study.schema.spec import StudySpec

if TYPE_CHECKING:
    from kohdesign.inference.fit import Fit


def wanted_parameters(spec: StudySpec) -> list[str]:
    """The parameters that the goal names, or else all of them, in the study's order."""
    named = spec.goal.parameters if isinstance(spec.goal, GoalSpec) else None
    return [name for name in spec.parameters if named is None or name in named]


class Parameters(Goal):
    criterion, kind, column, noun = GOAL_CRITERIA["parameters"], "parameter", "sd", "uncertainty"

    @property
    def quantities(self) -> list[str]:
        return wanted_parameters(self.spec)

    def standing(self, quantity: str, loss: str) -> str:
        return f"The uncertainty (standard deviation) of {quantity} is now {loss}."

    def forecast(self, fit: "Fit", chosen: Array) -> Forecast:
        from kohdesign.design.goals.parameter_sd import simulated_sd

        sds = simulated_sd(fit, self.quantities, chosen)
        return Forecast(self, sds[0], sds[len(fit.screened.pending) :])

    def realised(self, fit: "Fit", truth: Callable[[Array], Array], rmse: Array) -> Array:
        from kohdesign.design.goals.parameter_sd import parameter_draws

        return parameter_draws(fit.posterior, self.quantities).std(0)
