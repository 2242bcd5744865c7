"""The answer to a goal of maximize, minimize or match, as a table and in plain words."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kohdesign.advice import tables
from kohdesign.advice.checks.extrapolation import beyond_measured, share_beyond
from kohdesign.advice.forecast.sentences import about
from kohdesign.base.arrays import Array
from kohdesign.base.digits import interval
from kohdesign.base.names import listing
from kohdesign.design.goals.optimize import Optimize
from kohdesign.design.goals.recommendation import UNLIKELY, Recommendation
from kohdesign.inference.fit import Fit
from kohdesign.model.marginals import Marginals
from kohdesign.model.summaries import Summary, summarise
from kohdesign.study.field.rounding import typed_candidates
from kohdesign.study.frames import blanked
from kohdesign.study.kinds import phrase, unit_of

_LITTLE = 0.02  # left to gain, as a share of the predictions' range over the allowed settings
_UNSEEN = 0.1  # the share of the targets beyond the measurements that qualifies advice to stop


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
    def points(self) -> Array:
        """The setting in each scenario of its unknown inputs, with a curve's position last."""
        return self.goal.objective.points(self.recommendation.contenders[:1])

    @cached_property
    def _summaries(self) -> tuple[Summary, Summary]:
        """A new measurement and the real process there, with the scenarios as further draws."""
        posterior = self.fit.posterior
        axes = posterior.model.scaling.outputs.each
        new = posterior.predict(posterior.points(self.points))
        measurement, process = (
            Marginals(
                each.means.reshape(-1, 1, len(axes)), each.variances.reshape(-1, 1, len(axes))
            )
            for each in (new, posterior.without_noise(new))
        )
        return summarise(measurement, axes), summarise(process, axes)

    def table(self) -> pd.DataFrame:
        """The prediction of a new measurement there, and the chance of keeping the limits."""
        spec, (new, process) = self.fit.screened.spec, self._summaries
        more: dict[str, Any] = {"chance_within_limits": self.recommendation.chance}
        if spec.unknown:
            more |= {k: v[0] for k, v in (vars(new) | {"process_sd": process.sd}).items()}
        return blanked(tables.predictions(self.fit, self.points[:1], more), spec)

    @property
    def true_values(self) -> Array:
        """The real process there, free of noise: its mean and central 95%, (outputs, 3)."""
        new, process = self._summaries
        return np.vstack([new.mean, process.lower, process.upper]).T

    @cached_property
    def left_to_gain(self) -> Array:
        """What a better setting would gain, under each of many simulated truths."""
        return self.goal.forecast(self.fit, self.recommendation.contenders[:0]).now[:, 0]

    @property
    def headline(self) -> str:
        spec, setting = self.fit.screened.spec, self.recommendation.setting
        known = {k: v for k, v in zip(spec.inputs, setting, strict=True) if k not in spec.unknown}
        given = phrase(spec, spec.given.values(), spec.given)
        text = f"The best setting so far is {phrase(spec, known.values(), known)}."
        if given:
            text += f" That is among those with {given}, as you gave; others may be better."
        return text

    @property
    def details(self) -> list[str]:
        """Its value and limits, what it rests on, what may be left to gain, and what to do."""
        said = [self._value(), self._shortfall(), self._limits(), self._support(), self._prospect()]
        return [text for text in said if text]

    def _value(self) -> str:
        spec, objective = self.fit.screened.spec, self.goal.objective
        limited = {name for limit in objective.limits for name in limit.names}
        names = [objective.goal.output]
        names += [name for name in spec.outputs if name in limited - {names[0]}]
        stated = (interval(*self.true_values[spec.outputs.index(k)]).split(" ", 1) for k in names)
        values = (
            f"{name} is {mean}{unit_of(spec, name)} {ends}"
            for name, (mean, ends) in zip(names, stated, strict=True)
        )
        at = f", at {phrase(spec, objective.position, spec.axis)}" if spec.curve else ""
        ranges = "Each range" if len(names) > 1 else "The range"
        over = f", as {listing(spec.unknown)} varies" if spec.unknown else ""
        return (
            f"There{at}, {' and '.join(values)}. {ranges} has a 95% chance of holding the true "
            f"value{over}, without the noise of measuring."
        )

    def _shortfall(self) -> str:
        """Say so if a value to match lies outside the range that is expected at the setting."""
        objective = self.goal.objective
        name, (_, low, high) = objective.goal.output, self.true_values[objective.column]
        if not objective.goal.match or low <= (wanted := objective.goal.match[name]) <= high:
            return ""
        value = f"{wanted:g}{unit_of(self.fit.screened.spec, name)}"
        return f"That misses the {value} that you want, but no setting is known to come nearer."

    def _limits(self) -> str:
        if not self.goal.objective.limits:
            return ""
        chance = self.recommendation.chance
        limits = " and ".join(self.goal.objective.goal.subject_to)
        figure = "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
        if self.recommendation.is_safe:
            return f"The chance that it keeps to `{limits}` is {figure}."
        which = "is the likeliest" if chance >= UNLIKELY else "comes nearest"
        return f"No setting is sure to keep to `{limits}`. This {which}, at {figure}."

    @cached_property
    def _measured(self) -> bool:
        study, column = self.fit.screened, self.goal.objective.column
        measured = study.field.inputs[~np.isnan(study.field.outputs[:, column])]
        measured = self.goal.objective.usable_today(measured)[0]
        return bool(
            typed_candidates(study.spec, self.recommendation.contenders[:1], measured).any()
        )

    def _support(self) -> str:
        if not len(self.fit.screened.field.inputs):
            return "Nothing is measured yet, so this rests on the simulator alone."
        if beyond_measured(self.fit.posterior, self.goal.objective.column, self.points).all():
            return (
                "It lies beyond what was measured, so it rests on the simulator, and the checks "
                "of the fit say little about it."
            )
        return ""

    def _prospect(self) -> str:
        name, left = self.goal.quantities[0], self.left_to_gain
        most = np.quantile(left, 0.9)
        if not self.recommendation.is_safe:
            hopeless = self.recommendation.chance < 0.01 and most == 0
            wider = "ask without --given" if self.fit.screened.spec.given else "widen the ranges"
            todo = f"Check them, or {wider}." if hopeless else "Go on measuring."
            return f"The limits {'seem out of reach' if hopeless else 'are in doubt'}. {todo}"
        if most == 0:
            text = f"Another setting is unlikely to give a better {name}."
        else:
            verb = "come nearer by" if self.goal.objective.goal.match else "gain"
            amount = about(left, unit_of(self.fit.screened.spec, name))
            text = f"Another setting may {verb} {amount} in {name}, with an 80% range."
        if not self.trusted:
            return f"{text} But the fit is in doubt, so mend that before you rely on this."
        if most > _LITTLE * self.recommendation.spread:
            return f"{text} Go on, if that is worth more experiments."
        unseen = share_beyond(self.fit.posterior, self.goal.objective.column)
        then = ", so you can stop" if unseen < _UNSEEN else " where you have measured"
        confirm = ": measure this setting to confirm it, and ask again"
        text += f" Little is left to gain{then if self._measured else confirm}."
        if unseen >= _UNSEEN:
            text += (
                f" But {unseen:.0%} of the targets lie beyond what was measured, and a better "
                "setting there that the simulator does not know of would go unseen. Before you "
                "stop, look there with `--criterion maximin`."
            )
        return text
