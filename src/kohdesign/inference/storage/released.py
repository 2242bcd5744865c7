"""The `ModelChoices` of a posterior that 0.1.0 or 0.2.0 wrote, recovered from what it records."""

import json
from dataclasses import replace

import numpy as np

from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.screening.screen import exclude_bad_runs_and_points
from kohdesign.inference.storage.draws import Groups
from kohdesign.model.choices import ModelChoices
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.simulations.direct_calls import with_emulator
from kohdesign.study.study import Study


def as_released(groups: Groups, study: Study) -> tuple[Study, ModelChoices]:
    """The study with the noise that the release read in it, and the choices that it made."""
    stored, seen = groups["posterior"], groups["observed_data"]
    study = with_emulator(study, "it was when this posterior was fitted")
    settings = json.loads(stored.attrs["settings"])
    recorded = StudySpec.model_validate({k: settings[k] for k in ("inputs", "outputs", "model")})
    choices = ModelChoices.of(replace(study, spec=recorded))
    # The record does not tell these two, but the unknowns do.
    scale = "varying" if "discrepancy_strength" in stored else "constant"
    trend = "discrepancy_constant_sd" in stored
    choices = choices.but(discrepancy=choices.discrepancy.but(scale=scale, trend=trend), revision=0)
    if study.spec.curve:  # its axis was linear, and it never ended
        study = replace(study, spec=study.spec.but(curve=study.spec.curve.but(scale="linear")))
        study = replace(study, runs=study.linear_runs()) if study.linear_runs else study
    if "doubt" in seen:  # the study was screened
        found = exclude_bad_runs_and_points(study, fit_emulator)[0]
        choices = choices.but(**{key: rows for key, rows in found if key.startswith("excluded_")})
    if np.array_equal(seen["outputs"], choices.field(study.field).outputs, equal_nan=True):
        study = replace(study, field=replace(study.field, sd=seen["known_sd"].values))
        if "doubt" in seen:
            choices = choices.suspecting(study.field, seen["doubt"].values)
    return study, choices
