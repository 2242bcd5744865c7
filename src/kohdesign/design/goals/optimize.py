"""The goal of finding the best setting: to maximise, minimise or match an output, within limits.

The loss is the simple regret: the utility of the truly best setting, less that of the one that
would be recommended. It is what is left to gain, in the output's units.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.design.goals.goal import Forecast, Goal
from kohdesign.design.objective import Objective
from kohdesign.study.schema.catalogue import GOAL_CRITERIA
from kohdesign.study.schema.spec import StudySpec

if TYPE_CHECKING:
    from kohdesign.design.goals.recommendation import Recommendation
    from kohdesign.inference.fit import Fit


class Optimize(Goal):
    criterion, kind = GOAL_CRITERIA["optimize"], "output"
    column, noun = "left_to_gain", "possible gain"

    def __init__(self, spec: StudySpec) -> None:
        super().__init__(spec)
        self.objective = Objective.of(spec)
        self._last: tuple[Fit, Recommendation] | None = None

    @property
    def quantities(self) -> list[str]:
        return [self.objective.goal.output]

    def standing(self, quantity: str, loss: str) -> str:
        return f"What may be left to gain in {quantity} is now {loss}."

    def recommendation(self, fit: "Fit") -> "Recommendation":
        """The setting to use if one stops now. The search is made once for each posterior."""
        from kohdesign.design.goals.recommendation import recommend

        if self._last is None or self._last[0].posterior is not fit.posterior:
            self._last = fit, recommend(fit, self.objective)
        return self._last[1]

    def reservation(self, fit: "Fit") -> str:
        if self.recommendation(fit).is_safe:
            return ""
        return "That counts the gain alone: no setting is yet sure to keep the limits."

    def forecast(self, fit: "Fit", chosen: Array) -> Forecast:
        from kohdesign.design.goals.regret import simulated_regret

        regrets = simulated_regret(fit, self.objective, self.recommendation(fit), chosen)
        return Forecast(self, regrets[0], regrets[len(fit.screened.pending) :])

    def realised(self, fit: "Fit", truth: Callable[[Array], Array], rmse: Array) -> Array:
        """The regret of the recommended setting, among the candidates and measured settings."""
        study, objective = fit.screened, self.objective
        measured, allowed = objective.usable_today(study.field.inputs)
        best = self.recommendation(fit).setting
        settings = np.vstack([best, study.candidates, measured[allowed]])
        floor = objective.floor(fit.posterior.model.scaling.outputs)
        worth = objective.worth(truth(objective.points(settings)), floor)
        worth = worth.reshape(len(settings), -1).mean(1)  # over the scenarios
        return np.array([worth.max() - worth[0]])
