"""A fit of a function whose posterior is not sampled: enough for what concerns the simulator."""

import kohdesign
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import Fit
from kohdesign.model.choices import ModelChoices
from tests.released.kinds_of_study import fixed_draws


def unsampled_fit(function, emulate=False, runs=40, **settings):
    simulator = {"function": function, "emulate": emulate, "runs": runs}
    base = {"outputs": ["y"], "simulator": simulator, "targets": {"grid": 2}, "device": "cpu"}
    study = kohdesign.build_study(base | settings)
    choices = ModelChoices.of(study)
    emulator = fit_emulator(study, choices)
    return Fit.of(study, choices, emulator, lambda model, _: fixed_draws(4, model.priors.size))
