"""The goal of predicting the real process well at the targets.

An output's loss is the RMSE, √(mean over the targets of (posterior mean − truth)²).
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from kohdesign.base.arrays import Array
from kohdesign.design.goals.goal import Forecast, Goal
from kohdesign.study.schema.catalogue import DEFAULT_CRITERION

if TYPE_CHECKING:
    from kohdesign.inference.fit import Fit


class Predict(Goal):
    criterion, kind, column, noun = DEFAULT_CRITERION, "output", "rmse", "error"

    @property
    def quantities(self) -> list[str]:
        return list(self.spec.outputs)

    def standing(self, quantity: str, loss: str) -> str:
        return f"The typical error (RMSE) in predicting {quantity} at the targets is now {loss}."

    def forecast(self, fit: "Fit", chosen: Array) -> Forecast:
        from kohdesign.design.goals.rmse import simulated_rmse

        errors = simulated_rmse(fit, chosen)
        return Forecast(self, errors[0], errors[len(fit.screened.pending) :])

    def realised(self, fit: "Fit", truth: Callable[[Array], Array], rmse: Array) -> Array:
        return rmse
