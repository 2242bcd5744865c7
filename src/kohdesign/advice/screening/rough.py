"""Quick emulators, to compare models by."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kohdesign.inference.fit import EmulatorFit
from kohdesign.inference.settings import Sampler
from kohdesign.model.koh import Model
from kohdesign.model.scaling import row_order
from kohdesign.study.study import Study

Emulate = Callable[[Study, Sampler], EmulatorFit]

_MOST_RUNS = 200
# What a hyperparameter costs in evidence, beyond its prior density at the mode.
_OCCAM = 1.5


def rough_fit(study: Study, emulate: Emulate) -> EmulatorFit:
    """At the mode of its hyperparameters, on runs that neither units nor their order decide."""
    runs = study.runs
    order = row_order(np.hstack([runs.parameters, runs.outputs]))
    some = np.random.default_rng(0).permutation(order)[:_MOST_RUNS]
    return emulate(replace(study, runs=runs.select(np.sort(some))), Sampler(method="optimise"))


def as_scalars(study: Study) -> Study:
    """With each curve as its mean, and with an emulator even if the function is to be called."""
    spec, runs = study.spec, study.runs
    simulator = spec.simulator and spec.simulator.model_copy(update={"emulate": True})
    spec = spec.model_copy(update={"curve": None, "simulator": simulator})
    field = replace(study.field, curves=None)
    if study.spec.curve:
        field = replace(field, sd=np.full(field.sd.shape, np.nan))
    return replace(study, spec=spec, runs=replace(runs, curves=None), field=field)


def rough_model(study: Study, emulate: Emulate) -> Model:
    """A curve counts by its mean, or the fine grain of its noise would decide everything."""
    scalars = as_scalars(study)
    return Model(scalars, rough_fit(scalars, emulate).emulator)


def runs_evidence(study: Study, emulate: Emulate) -> float:
    """Roughly log p(runs), in the user's units."""
    fit = rough_fit(as_scalars(study), emulate)
    slopes = fit.model.scaling.outputs.slopes(fit.study.runs.outputs[fit.model.rows])
    return float(fit.draws.log_density[0]) + np.log(slopes).sum() - _OCCAM * fit.model.priors.free
