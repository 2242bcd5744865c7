"""Rounds of selecting, measuring a known truth and updating, scored after each one."""

import numpy as np
import xarray as xr

from kohdesign.base.arrays import Array
from kohdesign.design.domain import check_request
from kohdesign.design.goals.registry import goal_of
from kohdesign.design.greedy import Greedy
from kohdesign.evaluation import scores
from kohdesign.evaluation.measuring import outcomes, truth_of
from kohdesign.evaluation.metrics import FORECAST_QUANTILES, RMSE
from kohdesign.evaluation.rounds import play
from kohdesign.inference.fit import Fit
from kohdesign.inference.settings import Sampler
from kohdesign.model.posterior import Posterior
from kohdesign.study.curves import long_form, prediction_points
from kohdesign.study.schema.spec import DesignSpec
from kohdesign.study.study import Measurements, Study


def assess(posterior: Posterior, inputs: Array, truth: Array, noise_sd: Array) -> dict[str, Array]:
    """Predictions at `inputs` and their scores, each (points, outputs) in the user's units."""
    prediction = posterior.predict(posterior.points(inputs))
    return scores.in_user_units(prediction, posterior.model.scaling.outputs, truth, noise_sd)


def run_campaign(
    fit: Fit,
    criterion: str,
    mode: str,
    rounds: int,
    sampler: Sampler,
    design: DesignSpec,
    picks: list[int] | None = None,
) -> xr.Dataset:
    """Simulate a campaign against the study's truth, and score it by round.

    In every mode, round b is scored on the posterior given the first b measurements; rounds within
    a batch have NaN. `picks` carries out a design that was chosen elsewhere. With curves, a
    `target` is one position of a target's curve, and `measured` and `initial_outputs` are means
    along the axis.
    """
    study = fit.screened
    check_request(study, rounds)
    truth, measurements = truth_of(study), outcomes(study)
    field, targets = study.field, prediction_points(study.spec, study.targets)
    at_targets = truth.values(targets)
    greedy = Greedy(fit, criterion, design)
    results = [assess(fit.posterior, targets, at_targets, truth.noise_sd)]
    goal = goal_of(study.spec)
    losses = np.full((rounds + 1, len(goal.quantities)), np.nan)

    def realised(fit: Fit) -> Array:
        rmse = np.sqrt(np.square(results[-1]["mean"] - at_targets).mean(0))
        return goal.realised(fit, truth.values, rmse)

    losses[0] = realised(fit)
    chosen: list[int] = []
    values, ends = np.full((rounds + 1, 2), np.nan), [0]
    foreseen = np.full((rounds + 1, len(FORECAST_QUANTILES), len(goal.quantities)), np.nan)

    def measure(candidates: list[int]) -> Measurements:
        return measurements.select(np.array(candidates))

    for batch in play(fit, greedy, mode, rounds, measure, sampler, picks):
        for number, step in enumerate(batch.steps, len(chosen) + 1):
            values[number] = step.value[step.position], step.error[step.position]
        if batch.foreseen is not None:
            foreseen[batch.done] = np.quantile(batch.foreseen.losses[-1], FORECAST_QUANTILES, 0)
        chosen, field, ends = chosen + batch.chosen, batch.fit.study.field, [*ends, batch.done]
        results.append(assess(batch.fit.posterior, targets, at_targets, truth.noise_sd))
        losses[batch.done] = realised(batch.fit)

    def at_ends(name: str) -> Array:
        every = np.full((rounds + 1, *at_targets.shape), np.nan)
        every[ends] = [result[name] for result in results]
        return every

    def from_round_one(rows: Array) -> Array:
        return np.vstack([np.full(rows.shape[1], np.nan), rows[chosen]])

    by_round = {name: (("round", "target", "output"), at_ends(name)) for name in results[0]}
    quantity = "output" if goal.column == RMSE else "quantity"
    result = xr.Dataset(
        {
            **by_round,
            "truth": (("target", "output"), at_targets),
            "targets": (("target", "input"), targets[:, : len(study.spec.inputs)]),
            "selected": (("round", "input"), from_round_one(study.candidates)),
            "measured": (("round", "output"), from_round_one(measurements.outputs)),
            "score": ("round", values[:, 0]),
            "score_error": ("round", values[:, 1]),
            "losses": (("round", quantity), losses, {"kind": goal.column}),
            "initial_inputs": (("measurement", "input"), study.field.inputs),
            "initial_outputs": (("measurement", "output"), study.field.outputs),
        },
        {
            "round": np.arange(rounds + 1),
            "input": list(study.spec.inputs),
            "output": study.spec.outputs,
        },
    )
    result = result.assign_coords({quantity: goal.quantities})
    if not np.isnan(foreseen).all():
        result["forecast"] = (("round", "quantile", quantity), foreseen)
        result["rmse"] = result["losses"].where(goal.column == RMSE)
    if study.spec.curve:
        result["target_position"] = ("target", targets[:, -1], {"along": study.spec.curve.along})
        return result.assign(_curves(study, field))
    if measurements.beyond is not None and measurements.beyond.any():
        result["beyond"] = (("round", "output"), from_round_one(measurements.beyond))
    return result


def _curves(study: Study, field: Measurements) -> dict[str, tuple]:
    """Every measured point, with its curve's number and round. The initial curves have round 0."""
    points = long_form(field)
    return {
        "point_curve": ("point", points.row),
        "point_round": ("point", np.maximum(points.row + 1 - len(study.field.inputs), 0)),
        "point_position": ("point", points.position),
        "point_value": (("point", "output"), points.values),
    }
