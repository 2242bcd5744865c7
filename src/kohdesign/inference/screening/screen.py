"""Screening: from a study to the `ModelChoices` that its runs and measurements call for."""

import numpy as np

from kohdesign.base.concern import Concern, Severity
from kohdesign.inference.emulator_fit import BY_SMC, MOST_RUNS_TO_SAMPLE, EmulatorFit
from kohdesign.inference.marginal_likelihood import Evidence, evidence
from kohdesign.inference.screening import gross_errors, patterns, scales, support, units
from kohdesign.inference.screening.changes import (
    changed,
    with_outputs_as_inputs,
    with_relative_errors,
)
from kohdesign.inference.screening.crashed_runs import exclude_crashed_runs
from kohdesign.inference.screening.outliers import suspect_curves, suspecting
from kohdesign.inference.screening.rough import Emulate, rough_model
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
from kohdesign.model.responses.ends import ending_outputs
from kohdesign.study.curve_loops import about_loops
from kohdesign.study.curve_scale import about_axis_scale
from kohdesign.study.study import Study


def exclude_bad_runs_and_points(
    study: Study, emulate: Emulate
) -> tuple[ModelChoices, list[Concern]]:
    """The study's stated choices, without crashed runs and without wild points on curves."""
    choices = ModelChoices.of(study)
    if study.spec.model.outliers == "keep":
        return choices, []
    choices, about_points = gross_errors.exclude_wild_points(study, choices)
    choices, about_runs = exclude_crashed_runs(study, choices, emulate)
    return choices, about_points + about_runs


def screen(study: Study, emulate: Emulate) -> tuple[ModelChoices, EmulatorFit, list[Concern]]:
    """The choices, the emulator that was fitted with them, and what to tell the user."""
    choices, found = exclude_bad_runs_and_points(study, emulate)
    choices, about_bounds = gross_errors.exclude_impossible_values(study, choices)
    found += [*about_bounds, *support.about_wrapped_angles(study, choices, emulate)]
    choices = with_relative_errors(study, choices)
    changes, known = scales.choose(study, choices, emulate)
    choices, _ = gross_errors.exclude_impossible_values(study, changed(choices, changes))
    choices, about_support = support.never_negative(study, choices)
    found += [*scales.about_scales(study, changes), *about_support]
    found += [*about_axis_scale(study.spec, choices.log_axis), *about_loops(study)]
    choices = choices.but(ending_outputs=ending_outputs(study, choices))

    emulator = emulate(study, choices, BY_SMC)
    whole = Model(study.spec, study.field, choices, emulator.surrogate)
    found += [*units.about_units(whole), *units.about_curve_noise(whole)]
    if len(whole.measured.value):
        quick = len(whole.surrogate.runs) <= MOST_RUNS_TO_SAMPLE and not whole.response.many_valued
        model = whole if quick and known is None else rough_model(study, choices, emulate)
        choices, about_noise = _by_residuals(study, whole, model, known)
        found += about_noise
    choices = with_outputs_as_inputs(study, choices)
    if whole.response.many_valued:
        choices = suspect_curves(Model(study.spec, study.field, choices, emulator.surrogate))
    return choices, emulator, found


def _by_residuals(
    study: Study, whole: Model, rough: Model, known: Evidence | None
) -> tuple[ModelChoices, list[Concern]]:
    """The choices of the `whole` model, with the noise and outliers that a `rough` fit shows."""
    choices, robust = whole.choices, study.spec.model.outliers == "auto"
    binary, found = support.binary_outputs(study)
    best, about_noise = units.about_stated_noise(known or evidence(rough, robust))
    if not whole.response.many_valued:  # a curve's mean says nothing of its noise
        best = patterns.with_growing_noise(best)
        choices = choices.but(growing_noise=best.model.choices.growing_noise)
    found += about_noise + [
        Concern(Severity.REMARK, f"The noise of {name!r} grows with its value, as the fit allows.")
        for name in choices.growing_noise
    ]
    if not robust:
        return choices, found
    swaps, best = ((), best) if binary else patterns.swapped_values(best)
    chance, error = best.gross_errors
    chance = chance * ~np.isin(np.arange(whole.outputs), binary)
    error = error * rough.scaling.outputs.units / whole.scaling.outputs.units
    return suspecting(choices.but(swaps=swaps), study.field, chance, error), found
