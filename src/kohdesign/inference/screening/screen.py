"""From a study as it was typed to the study that is fitted, with what was found on the way."""

import numpy as np

from kohdesign.base.concern import Concern
from kohdesign.inference.emulator_fit import BY_SMC, MOST_RUNS_TO_SAMPLE, EmulatorFit
from kohdesign.inference.marginal_likelihood import trial
from kohdesign.inference.screening import scales, slips, units
from kohdesign.inference.screening.changes import changed
from kohdesign.inference.screening.crashes import without_crashes
from kohdesign.inference.screening.rough import Emulate, rough_model
from kohdesign.inference.screening.wild_points import without_wild_points
from kohdesign.model.koh import Model
from kohdesign.study.study import Study


def screen(study: Study, emulate: Emulate) -> tuple[Study, EmulatorFit, list[Concern]]:
    study, found = without_wild_points(study)
    study, about_crashes = without_crashes(study, emulate)
    study, about_bounds = slips.within_bounds(slips.without_absurd(study))
    found += about_crashes + about_bounds
    changes, chosen = scales.choose(study, emulate)
    found += scales.about_scales(study, changes)
    study, about_floors = scales.with_floors(changed(study, changes))
    found += about_floors
    study = slips.with_doubts(study, np.where(scales.without_logarithm(study), np.inf, 0.0))

    emulator = emulate(study, BY_SMC)
    whole = Model(study, emulator.emulator)
    found += [*units.about_units(whole), *units.about_curve_noise(study)]
    search = study.spec.model.outliers == "auto"
    if search or (study.field.sd > 0).any():
        quick = len(study.runs.outputs) <= MOST_RUNS_TO_SAMPLE and not study.spec.curve
        model = whole if quick and chosen is None else rough_model(study, emulate)
        best, about_noise = units.about_stated_noise(model, chosen or trial(model, search), search)
        error = best.error * model.scaling.outputs.units / whole.scaling.outputs.units
        study, found = slips.doubted(study, best.chance, error), found + about_noise
    return study, emulator, found
