"""Rounds of selecting, measuring a known truth and updating, scored after each one."""

import numpy as np
import xarray as xr

from kohdesign.arrays import Array
from kohdesign.design.availability import check_request
from kohdesign.design.greedy import Greedy
from kohdesign.errors import InputError
from kohdesign.evaluation import scores
from kohdesign.inference.fit import update
from kohdesign.inference.settings import Sampler
from kohdesign.model.posterior import Posterior
from kohdesign.runtime import derive_seed, tensor
from kohdesign.study.spec import DesignSpec
from kohdesign.study.study import Study, Truth


def truth_of(study: Study) -> Truth:
    if study.truth is None:
        raise InputError("Comparing criteria needs a `truth` in the study file.")
    return study.truth


def _measurements(study: Study) -> Array:
    """What each candidate would give: the same noise for every criterion and mode."""
    truth = truth_of(study)
    values = truth.values(study.candidates)
    generator = np.random.default_rng(derive_seed(study.spec.seed, "measurement noise"))
    return values + truth.noise_sd * generator.standard_normal(values.shape)


def assess(posterior: Posterior, inputs: Array, truth: Array, noise_sd: Array) -> dict[str, Array]:
    """Predictions at `inputs` and their scores, each (points, outputs) in the user's units."""
    outputs, device = posterior.model.scaling.outputs, posterior.model.device
    prediction = posterior.predict(posterior.points(inputs))
    scaled, noise = tensor(outputs.scaled(truth), device), tensor(noise_sd / outputs.units, device)
    lower, upper = prediction.interval()
    return {
        "mean": outputs.user(prediction.mean.cpu().numpy()),
        "lower": outputs.user(lower.cpu().numpy()),
        "upper": outputs.user(upper.cpu().numpy()),
        "crps": outputs.units * scores.crps(prediction, scaled).cpu().numpy(),
        "covered": scores.coverage(lower, upper, scaled, noise).cpu().numpy(),
    }


def run_campaign(
    posterior: Posterior,
    criterion: str,
    mode: str,
    rounds: int,
    sampler: Sampler,
    design: DesignSpec,
    picks: list[int] | None = None,
) -> xr.Dataset:
    """Round b is scored on the posterior that has seen the first b measurements, in either mode.

    `picks` replays a design that was chosen elsewhere.
    """
    model, study = posterior.model, posterior.model.study
    check_request(study, rounds)
    truth, measurements = truth_of(study), _measurements(study)
    at_targets = truth.values(study.targets)
    greedy = Greedy(posterior, criterion, design)
    results = [assess(posterior, study.targets, at_targets, truth.noise_sd)]
    chosen, values = [], np.full((rounds + 1, 2), np.nan)
    for number in range(rounds):
        if picks is None:
            step = greedy.step()
            values[number + 1] = step.value[step.position], step.error[step.position]
        chosen.append(step.selected if picks is None else picks[number])
        point = posterior.points(study.candidates[chosen[-1]])
        measured = tensor(model.scaling.outputs.scaled(measurements[chosen[-1]]), model.device)
        posterior = update(posterior, point, measured, sampler, study.spec.seed)
        if mode == "ade":
            greedy.adopt(posterior)
        results.append(assess(posterior, study.targets, at_targets, truth.noise_sd))

    def from_round_one(rows: Array) -> Array:
        return np.vstack([np.full(rows.shape[1], np.nan), rows[chosen]])

    by_round = {
        name: (("round", "target", "output"), np.stack([result[name] for result in results]))
        for name in results[0]
    }
    return xr.Dataset(
        {
            **by_round,
            "truth": (("target", "output"), at_targets),
            "targets": (("target", "input"), study.targets),
            "selected": (("round", "input"), from_round_one(study.candidates)),
            "measured": (("round", "output"), from_round_one(measurements)),
            "score": ("round", values[:, 0]),
            "score_error": ("round", values[:, 1]),
            "initial_inputs": (("measurement", "input"), study.field.inputs),
            "initial_outputs": (("measurement", "output"), study.field.outputs),
        },
        {
            "round": np.arange(rounds + 1),
            "input": list(study.spec.inputs),
            "output": study.spec.outputs,
        },
    )
