"""The forecast in plain words."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from kohdesign.advice.forecast.batch import NEAR_ENOUGH, Batch
from kohdesign.advice.summary import counted
from kohdesign.base.arrays import Array
from kohdesign.base.names import listing
from kohdesign.design.goals.goal import QUANTILES
from kohdesign.study.kinds import unit_of
from kohdesign.study.study import Study

_EMULATOR_MATTERS = 0.25  # its share of the variance
_SURE = 0.9  # a chance of meeting the goal
_LITTLE = 0.95  # the loss after a batch, over that before


def sentences(batch: Batch, study: Study, shares: pd.DataFrame) -> list[str]:
    """Say where we stand, what the batch should buy, and why it ends. `shares` are of variance."""
    said = [_about_loss(batch, study, k) for k in range(len(batch.goal.quantities))]
    ranges = np.quantile([batch.forecast.now, *batch.forecast.losses], QUANTILES, 1)
    if np.ptp(ranges, axis=0).any():
        said[-1] += " Each range has an 80% chance, if the model is right."
    if batch.rule.thresholds:
        said.append(" ".join([*_about_thresholds(batch, shares), batch.reservation]).strip())
    if batch.rule.budget is not None and study.cost is not None and batch.rounds:
        spent = math.fsum(study.cost[each.selected] for each in batch.rounds)
        why = {"candidates": " No candidate is left.", "count": " The count allows no more."}
        said.append(
            f"The batch costs {spent:,.10g} of the budget of {batch.rule.budget:,.10g}."
            + ("" if batch.rule.thresholds else why.get(batch.end, ""))
        )
    elif not batch.rule.thresholds and len(batch.rounds) < batch.rule.most:
        said.append("The batch is short: the other candidates nearly equal those in it.")
    if (unknown := study.spec.unknown) and batch.rounds:
        said.append(f"Write down {listing(unknown)} with each result.")
    return said


def _figure(value: float, digits: int = 2) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10**digits <= rounded < 1e7 else f"{rounded:.{digits}g}"


def about(losses: Array, unit: str) -> str:
    """A loss's median and 80% range, as `about 2 (1 to 3)`; or the median, if that is all."""
    middle, low, high = map(_figure, np.quantile(losses, QUANTILES))
    return f"about {middle}{unit}" + f" ({low} to {high})" * (low != high)


def _about_loss(batch: Batch, study: Study, k: int) -> str:
    forecast, count = batch.forecast, len(batch.rounds)
    unit = unit_of(study.spec, batch.goal.quantities[k])
    text = batch.goal.standing(batch.goal.quantities[k], about(forecast.now[:, k], unit))
    if pending := len(study.pending):
        which = "pending experiment" if pending == 1 else f"{pending} pending experiments"
        text += f" The {which} should bring it to {about(forecast.losses[0, :, k], unit)}."
    if count:
        which = "This experiment" if count == 1 else f"These {count} experiments"
        little = forecast.median[-1, k] > _LITTLE * forecast.median[0, k] > 0
        verb = "change it little, to" if little else "bring it to"
        after = about(forecast.losses[-1, :, k], unit)
        text += f" {which} should{' then' * bool(pending)} {verb} {after}."
    return text


def _about_thresholds(batch: Batch, shares: pd.DataFrame) -> Iterator[str]:
    thresholds, explored, count = batch.rule.thresholds, batch.explored, len(batch.rounds)
    columns = {name: batch.goal.quantities.index(name) for name in thresholds}

    def listed(values: dict[str, str]) -> str:
        several = len(batch.goal.quantities) > 1
        return " and ".join(text + f" for {name}" * several for name, text in values.items())

    if batch.end == "reached":
        goal = f"The goal of {listed({name: f'{value:g}' for name, value in thresholds.items()})}"
        wanted = batch.rule.thresholds_for(batch.goal)
        met_now = not count and (np.median(explored.now, axis=0) <= wanted).all()
        share = ((explored.now if met_now else explored.losses[count]) <= wanted).all(1).mean()
        chance = "over 95%" if share > 0.95 else f"about {round(20 * share) / 20:.0%}"
        if count:
            yield f"{goal} should need {counted(count, 'experiment')}."
            yield f"The chance that this meets it is {chance}, so ask again with the results."
        else:
            when = "is met already" if met_now else "should be met by the pending experiments"
            yield f"{goal} {when}, with a chance of {chance}. No experiment is suggested."
            if share < _SURE:
                yield "To be surer, ask for some with `-n` alone."
        return
    tried, last = len(explored.losses) - 1, explored.median[-1]
    missed = [name for name in thresholds if last[columns[name]] > thresholds[name]]
    goal = f"The goal of {listed({name: f'{thresholds[name]:g}' for name in missed})}"
    if batch.end in ("count", "budget"):
        limit = "this budget" if batch.end == "budget" else counted(count, "experiment")
        yield f"{goal} is not likely to be met with {limit}."
        return
    least = listed({name: _figure(last[columns[name]], 3) for name in missed})
    if batch.end == "candidates":
        yield f"{goal} cannot be met with these candidates: measuring all {tried} that are left"
        yield f"would leave about {least}. Add candidates, or measure again later with `--repeats`."
    else:
        yield f"{goal} cannot be met with {tried} experiments, which would leave about {least}."
        yield "To look further, give a larger `-n`."
    emulated = shares[(shares.source == "emulator") & shares.output.isin(missed)].share.max()
    if emulated >= _EMULATOR_MATTERS:
        yield f"This emulator causes about {emulated:.0%} of the uncertainty, so more simulator"
        yield "runs may bring the goal nearer."
    near = f"within {NEAR_ENOUGH - 1:.0%} of that {batch.goal.noun}"
    yield f"The batch stops {near}." if count else f"No experiment is needed to come {near}."
