"""Simulated measurements of a study's known truth."""

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.model.runtime import derive_seed
from kohdesign.study.kinds import phrase
from kohdesign.study.study import Measurements, Study, Truth
from kohdesign.study.truth import noisy_curves


def truth_of(study: Study) -> Truth:
    if study.truth is None:
        raise InputError("Comparing criteria needs a `truth` in the study file.")
    return study.truth


def outcomes(study: Study) -> Measurements:
    """A noisy measurement at each candidate, the same for every criterion and mode.

    A value past a bound is censored there. On a log scale the noise's sd is a detection limit too:
    below it, the logarithm would be all noise, or not exist.
    """
    spec, truth = study.spec, truth_of(study)
    generator = np.random.default_rng(derive_seed(spec.seed, "measurement noise"))
    if spec.curve:
        return noisy_curves(spec, truth, study.candidates, generator)
    values = truth.values(study.candidates)
    values = values + truth.noise_sd * generator.standard_normal(values.shape)
    beyond = np.zeros_like(values)
    for name, scale in spec.output_scales.items():
        column, (low, high) = spec.outputs.index(name), scale.bounds
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        if scale.transform == "log":
            low = max(low, truth.noise_sd[column])
        values[:, column] = censored = values[:, column].clip(low, high)
        beyond[:, column] = (censored >= high) * 1.0 - (censored <= low)
        if scale.transform == "log" and censored.min() <= 0:
            raise InputError(
                f"The truth of {name!r} is not positive at "
                f"{phrase(spec, study.candidates[censored.argmin()])}, and it has `transform: log`."
            )
    return Measurements(study.candidates, values, np.full_like(values, np.nan), beyond)
