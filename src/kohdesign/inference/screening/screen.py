"""Screening: from a study to the `ModelChoices` that its runs and measurements call for."""

from kohdesign.base.concern import Concern
from kohdesign.inference.emulator_fit import BY_SMC, MOST_RUNS_TO_SAMPLE, EmulatorFit
from kohdesign.inference.marginal_likelihood import evidence
from kohdesign.inference.screening import gross_errors, scales, units
from kohdesign.inference.screening.changes import changed
from kohdesign.inference.screening.crashed_runs import exclude_crashed_runs
from kohdesign.inference.screening.outliers import suspecting
from kohdesign.inference.screening.rough import Emulate, rough_model
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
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
    changes, known = scales.choose(study, choices, emulate)
    choices, about_floors = scales.with_floors(study, changed(choices, changes))
    choices, _ = gross_errors.exclude_impossible_values(study, choices)  # on the chosen scales
    found += [*about_bounds, *scales.about_scales(study, changes), *about_floors]

    emulator = emulate(study, choices, BY_SMC)
    whole = Model(study.spec, study.field, choices, emulator.surrogate)
    found += [*units.about_units(whole), *units.about_curve_noise(whole)]
    robust = study.spec.model.outliers == "auto"
    if robust or (study.field.sd > 0).any():
        quick = len(whole.surrogate.runs) <= MOST_RUNS_TO_SAMPLE and not whole.response.many_valued
        model = whole if quick and known is None else rough_model(study, choices, emulate)
        best, about_noise = units.about_stated_noise(
            model, known or evidence(model, robust), robust
        )
        error = best.error * model.scaling.outputs.units / whole.scaling.outputs.units
        choices, found = suspecting(choices, study.field, best.chance, error), found + about_noise
    return choices, emulator, found
