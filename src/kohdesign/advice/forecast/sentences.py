"""The forecast in plain words."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from kohdesign.advice.forecast.batch import NEAR_ENOUGH, Batch
from kohdesign.advice.summary import counted
from kohdesign.base.arrays import Array
from kohdesign.study.study import Study

_EMULATOR_MATTERS = 0.25  # its share of the variance
_LITTLE = 0.95  # the error after a batch, over that before


def sentences(plan: Batch, study: Study, shares: pd.DataFrame) -> list[str]:
    said = [_about_error(plan, study, k) for k in range(len(study.spec.outputs))]
    said[-1] += " Each range has an 80% chance, if the model is right."
    if plan.limits.goals:
        said.append(" ".join(_about_goals(plan, shares)))
    if plan.limits.budget is not None and study.cost is not None and plan.rounds:
        spent = math.fsum(study.cost[each.selected] for each in plan.rounds)
        why = {"candidates": " No candidate is left.", "count": " The count allows no more."}
        said.append(
            f"The batch costs {spent:,.10g} of the budget of {plan.limits.budget:,.10g}."
            + ("" if plan.limits.goals else why.get(plan.end, ""))
        )
    elif not plan.limits.goals and len(plan.rounds) < plan.limits.most:
        said.append("The batch is short: the other candidates nearly equal those in it.")
    return said


def _figure(value: float, digits: int = 2) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10**digits <= rounded < 1e7 else f"{rounded:.{digits}g}"


def _about(errors: Array) -> str:
    middle, low, high = map(_figure, np.quantile(errors, (0.5, 0.1, 0.9)))
    return f"about {middle} ({low} to {high})"


def _about_error(plan: Batch, study: Study, k: int) -> str:
    forecast, count = plan.forecast, len(plan.rounds)
    text = (
        f"The typical error (RMSE) in predicting {forecast.outputs[k]} at the targets is now "
        f"{_about(forecast.now[:, k])}."
    )
    if pending := len(study.pending):
        which = "pending experiment" if pending == 1 else f"{pending} pending experiments"
        text += f" The {which} should bring it to {_about(forecast.errors[0, :, k])}."
    if count:
        which = "This experiment" if count == 1 else f"These {count} experiments"
        little = forecast.median[-1, k] > _LITTLE * forecast.median[0, k]
        verb = "change it little, to" if little else "bring it to"
        text += (
            f" {which} should{' then' * bool(pending)} {verb} {_about(forecast.errors[-1, :, k])}."
        )
    return text


def _about_goals(plan: Batch, shares: pd.DataFrame) -> Iterator[str]:
    goals, explored, count = plan.limits.goals, plan.explored, len(plan.rounds)
    columns = {name: explored.outputs.index(name) for name in goals}

    def listed(values: dict[str, str]) -> str:
        several = len(explored.outputs) > 1
        return " and ".join(text + f" for {name}" * several for name, text in values.items())

    if plan.end == "goal":
        goal = f"The goal of {listed({name: f'{value:g}' for name, value in goals.items()})}"
        wanted = np.array([goals.get(name, np.inf) for name in explored.outputs])
        met_now = not count and (np.median(explored.now, axis=0) <= wanted).all()
        share = ((explored.now if met_now else explored.errors[count]) <= wanted).all(1).mean()
        chance = "over 95%" if share > 0.95 else f"about {round(20 * share) / 20:.0%}"
        if count:
            yield f"{goal} should need {counted(count, 'experiment')}."
            yield f"The chance that this meets it is {chance}, so ask again with the results."
        else:
            when = "is met already" if met_now else "should be met by the pending experiments"
            yield f"{goal} {when}, with a chance of {chance}. No experiment is suggested."
        return
    tried, last = len(explored.errors) - 1, explored.median[-1]
    missed = [name for name in goals if last[columns[name]] > goals[name]]
    goal = f"The goal of {listed({name: f'{goals[name]:g}' for name in missed})}"
    if plan.end in ("count", "budget"):
        limit = "this budget" if plan.end == "budget" else counted(count, "experiment")
        yield f"{goal} is not likely to be met with {limit}."
        return
    least = listed({name: _figure(last[columns[name]], 3) for name in missed})
    if plan.end == "candidates":
        yield f"{goal} cannot be met with these candidates: measuring all {tried} that are left"
        yield f"would leave about {least}. Add candidates, or measure again later with `--repeats`."
    else:
        yield f"{goal} cannot be met with {tried} experiments, which would leave about {least}."
        yield "To look further, give a larger `-n`."
    emulated = shares[(shares.source == "emulator") & shares.output.isin(missed)].share.max()
    if emulated >= _EMULATOR_MATTERS:
        yield f"This emulator causes about {emulated:.0%} of the uncertainty, so more simulator"
        yield "runs may bring the goal nearer."
    near = f"within {NEAR_ENOUGH - 1:.0%} of that error"
    yield f"The batch stops {near}." if count else f"No experiment is needed to come {near}."
