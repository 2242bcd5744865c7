"""Quick emulators, to compare models by."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.inference.emulator_fit import EmulatorFit
from kohdesign.inference.settings import Sampler
from kohdesign.model.koh import Model
from kohdesign.model.responses.basis import resampled
from kohdesign.model.scaling import row_order
from kohdesign.study.study import Study

Emulate = Callable[[Study, Sampler], EmulatorFit]

_MOST_RUNS, _NODES = 200, 24
# What a hyperparameter costs in evidence, beyond its prior density at the mode.
_OCCAM = 1.5


def rough_fit(study: Study, emulate: Emulate) -> EmulatorFit:
    """At the mode of its hyperparameters, on runs that neither units nor their order decide."""
    runs = study.runs
    order = row_order(np.hstack([runs.parameters, runs.outputs]))
    some = np.random.default_rng(0).permutation(order)[:_MOST_RUNS]
    return emulate(replace(study, runs=runs.select(np.sort(some))), Sampler(method="optimise"))


def curve_means(study: Study) -> tuple[Array, Array]:
    """Of the runs and of the measurements, over the stretch that most of both cover.

    A curve that does not cover it has NaN: its mean would be that of another stretch.
    """
    tables, outputs = (study.runs, study.field), len(study.spec.outputs)
    if study.spec.curve is None:
        return study.runs.outputs, study.field.outputs
    curves = [() if rows.curves is None else rows.curves for rows in tables]
    spans = [np.array([c.positions[[0, -1]] for c in each]) for each in curves if len(each)]
    starts = [np.quantile(each[:, 0], 0.75, method="higher") for each in spans]
    ends = [np.quantile(each[:, 1], 0.25, method="lower") for each in spans]
    low = min(max(starts), ends[0])
    nodes = np.linspace(low, max(min(ends), low), _NODES + 2)[1:-1]
    means = [
        [[resampled(c.positions, values, nodes).mean() for values in c.values.T] for c in each]
        for each in curves
    ]
    runs, field = (np.reshape(each, (-1, outputs)) for each in means)
    if (~np.isnan(runs).any(1)).sum() < max(2, len(runs) / 4):  # the runs share no stretch
        return study.runs.outputs, np.full(field.shape, np.nan)
    return runs, field


def as_scalars(study: Study) -> Study:
    """With each curve as its mean, and with an emulator even if the function is to be called."""
    spec, runs, field = study.spec, study.runs, study.field
    if spec.curve:
        simulated, measured = curve_means(study)
        runs = replace(runs, curves=None, outputs=simulated).select(~np.isnan(simulated).any(1))
        field = replace(field, curves=None, outputs=measured, sd=np.full(measured.shape, np.nan))
    simulator = spec.simulator and spec.simulator.model_copy(update={"emulate": True})
    spec = spec.model_copy(update={"curve": None, "simulator": simulator})
    return replace(study, spec=spec, runs=runs, field=field)


def rough_model(study: Study, emulate: Emulate) -> Model:
    """A curve counts by its mean, or the fine grain of its noise would decide everything."""
    scalars = as_scalars(study)
    return Model(scalars, rough_fit(scalars, emulate).emulator)


def runs_evidence(study: Study, emulate: Emulate) -> float:
    """Roughly log p(runs), in the user's units."""
    fit = rough_fit(as_scalars(study), emulate)
    slopes = fit.model.scaling.outputs.slopes(fit.study.runs.outputs[fit.model.rows])
    return float(fit.draws.log_density[0]) + np.log(slopes).sum() - _OCCAM * fit.model.priors.free
