"""The answer to a goal of maximize, minimize or match, as a table and in plain words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from kohdesign.advice import tables
from kohdesign.advice.checks.extrapolation import beyond_measured
from kohdesign.advice.forecast.sentences import about
from kohdesign.base.arrays import Array
from kohdesign.base.digits import interval
from kohdesign.design.goals.optimize import Optimize
from kohdesign.design.goals.recommendation import Recommendation
from kohdesign.design.objective import SAFE
from kohdesign.design.process_samples import in_user_units
from kohdesign.inference.fit import Fit
from kohdesign.study.field.rounding import typed_candidates
from kohdesign.study.kinds import phrase, unit_of

_LITTLE = 0.02  # left to gain, as a share of the predictions' range over the allowed settings


@dataclass(frozen=True)
class BestSetting:
    """The setting to use if one stops now, and whether to stop."""

    fit: Fit
    goal: Optimize
    trusted: bool  # false if the checks found the fit at fault

    @property
    def recommendation(self) -> Recommendation:
        return self.goal.recommendation(self.fit)

    @property
    def point(self) -> Array:
        """The setting as one row, with a curve's position last."""
        return self.goal.objective.points(self.recommendation.contenders[:1])

    def table(self) -> pd.DataFrame:
        """The prediction of a new measurement there, and the chance of keeping the limits."""
        chance = {"chance_within_limits": self.recommendation.chance}
        return tables.predictions(self.fit, self.point, chance)

    @cached_property
    def true_values(self) -> Array:
        """The real process there, free of noise: its mean and central 95%, (outputs, 3)."""
        posterior = self.fit.posterior
        process = posterior.without_noise(posterior.predict(posterior.points(self.point)))
        ends = np.vstack([end.cpu().numpy() for end in process.interval()])
        ends = in_user_units(ends, posterior.model.scaling.outputs)
        return np.vstack([self.fit.predict(self.point)["mean"], ends]).T

    @cached_property
    def left_to_gain(self) -> Array:
        """What a better setting would gain, under each of many simulated truths."""
        return self.goal.forecast(self.fit, self.recommendation.contenders[:0]).now[:, 0]

    @property
    def headline(self) -> str:
        spec, setting = self.fit.screened.spec, self.recommendation.setting
        return f"The best setting so far is {phrase(spec, setting)}."

    @property
    def details(self) -> list[str]:
        """Its value and limits, what it rests on, what may be left to gain, and what to do."""
        said = [self._value(), self._limits(), self._support(), self._prospect()]
        return [text for text in said if text]

    def _value(self) -> str:
        spec, objective = self.fit.screened.spec, self.goal.objective
        limited = {name for limit in objective.limits for name in limit.names}
        names = [objective.goal.output]
        names += [name for name in spec.outputs if name in limited - {names[0]}]
        values = (f"{k} is {interval(*self.true_values[spec.outputs.index(k)])}" for k in names)
        at = f", at {phrase(spec, objective.position, spec.axis)}" if spec.curve else ""
        ranges = "Each range" if len(names) > 1 else "The range"
        return (
            f"There{at}, {' and '.join(values)}. {ranges} has a 95% chance of holding the true "
            "value, without the noise of measuring."
        )

    def _limits(self) -> str:
        if not self.goal.objective.limits:
            return ""
        chance = self.recommendation.chance
        limits = " and ".join(self.goal.objective.goal.subject_to)
        figure = "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
        if self._safe:
            return f"The chance that it keeps to `{limits}` is {figure}."
        return f"No setting is sure to keep to `{limits}`. This is the likeliest, at {figure}."

    @property
    def _safe(self) -> bool:
        return self.recommendation.chance >= SAFE - 0.01

    @cached_property
    def _measured(self) -> bool:
        study, column = self.fit.screened, self.goal.objective.column
        measured = study.field.inputs[~np.isnan(study.field.outputs[:, column])]
        return bool(
            typed_candidates(study.spec, self.recommendation.contenders[:1], measured).any()
        )

    def _support(self) -> str:
        if not len(self.fit.screened.field.inputs):
            return "Nothing is measured yet, so this rests on the simulator alone."
        if beyond_measured(self.fit.posterior, self.goal.objective.column, self.point)[0]:
            return (
                "It lies beyond what was measured, so it rests on the simulator, and the checks "
                "of the fit say little about it."
            )
        return ""

    def _prospect(self) -> str:
        name, left = self.goal.quantities[0], self.left_to_gain
        most = np.quantile(left, 0.9)
        if not self._safe:
            hopeless = self.recommendation.chance < 0.01 and most == 0
            todo = "Check them, or widen the ranges." if hopeless else "Go on measuring."
            return f"The limits {'seem out of reach' if hopeless else 'are in doubt'}. {todo}"
        if most == 0:
            text = f"Another setting is unlikely to give a better {name}."
        else:
            verb = "come nearer by" if self.goal.objective.goal.match else "gain"
            text = f"Another setting may {verb} {about(left, unit_of(self.fit.screened.spec, name))} in {name}, with an 80% range."
        if not self.trusted:
            return f"{text} But the fit is in doubt, so mend that before you rely on this."
        if most > _LITTLE * self.recommendation.spread:
            return f"{text} Go on, if that is worth more experiments."
        if self._measured:
            return f"{text} Little is left to gain, so you can stop."
        return f"{text} Little is left to gain: measure this setting to confirm it, and then stop."
