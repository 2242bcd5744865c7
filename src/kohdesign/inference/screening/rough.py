"""Quick, rough versions of a study's model, which screening compares."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.inference.emulator_fit import BY_MODE, EmulatorFit
from kohdesign.inference.settings import Sampler
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
from kohdesign.model.responses.basis import resampled
from kohdesign.model.scaling import row_order
from kohdesign.study.study import Measurements, Runs, Study

Emulate = Callable[[Study, ModelChoices, Sampler], EmulatorFit]

_MOST_RUNS, _NODES = 200, 24
# What a hyperparameter costs in log evidence, beyond its prior density at the mode.
_OCCAM = 1.5


def rough_fit(study: Study, choices: ModelChoices, emulate: Emulate) -> tuple[EmulatorFit, Runs]:
    """The emulator at its hyperparameters' mode, and the runs that it was fitted to.

    With many runs it takes some of them, which neither units nor their order decide.
    """
    runs = choices.runs(study.runs)
    order = row_order(np.hstack([runs.parameters, runs.outputs]))
    runs = runs.select(np.sort(np.random.default_rng(0).permutation(order)[:_MOST_RUNS]))
    fewer = replace(study, runs=runs), choices.but(excluded_runs=(), emulate=True)
    return emulate(*fewer, BY_MODE), runs


def _curve_means(runs: Runs, field: Measurements, log: bool) -> tuple[Array, Array]:
    """The means of the runs and of the measurements, over the stretch that most of both cover.

    A curve that does not cover it has NaN: its mean would be that of another stretch.
    """
    curves = [() if rows.curves is None else rows.curves for rows in (runs, field)]
    spans = [np.array([c.positions[[0, -1]] for c in each]) for each in curves if len(each)]
    starts = [np.quantile(each[:, 0], 0.75, method="higher") for each in spans]
    ends = [np.quantile(each[:, 1], 0.25, method="lower") for each in spans]
    low = min(max(starts), ends[0])
    nodes = (np.geomspace if log else np.linspace)(low, max(min(ends), low), _NODES + 2)[1:-1]
    means = [
        [[resampled(c.positions, values, nodes).mean() for values in c.values.T] for c in each]
        for each in curves
    ]
    simulated, measured = (np.reshape(each, (-1, runs.outputs.shape[1])) for each in means)
    if (~np.isnan(simulated).any(1)).sum() < max(2, len(simulated) / 4):  # no shared stretch
        return runs.outputs, np.full(measured.shape, np.nan)
    return simulated, measured


def as_single_values(study: Study, choices: ModelChoices) -> tuple[Study, ModelChoices]:
    """The same study with each curve as its mean, or the grain of its noise would decide all.

    The rows stay as they are; the runs that have no mean are excluded.
    """
    if study.spec.curve is None:
        return study, choices
    runs, field = choices.but(excluded_runs=()).runs(study.runs), choices.field(study.field)
    simulated, measured = _curve_means(runs, field, choices.log_axis)
    means = replace(
        study,
        spec=study.spec.but(curve=None),
        runs=replace(runs, curves=None, outputs=simulated),
        field=replace(field, curves=None, outputs=measured, sd=np.full(measured.shape, np.nan)),
    )
    lacking = np.flatnonzero(np.isnan(simulated).any(1)).tolist()
    return means, choices.but(
        discrepancy=choices.discrepancy.but(scale=ModelChoices.of(means).discrepancy.scale),
        ending_outputs=(),
        excluded_runs=tuple(sorted({*choices.excluded_runs, *lacking})),
    )


def is_called(study: Study, choices: ModelChoices) -> bool:
    """Whether screening calls the simulator itself. A curve's mean is known from runs alone."""
    return not choices.emulate and study.spec.curve is None


def rough_model(study: Study, choices: ModelChoices, emulate: Emulate) -> Model:
    """The model of single values, on a rough emulator unless the simulator is called."""
    if is_called(study, choices):
        fit = emulate(study, choices, BY_MODE)
    else:
        study, choices = as_single_values(study, choices)
        fit = rough_fit(study, choices, emulate)[0]
    return Model(study.spec, study.field, choices, fit.surrogate)


def runs_evidence(study: Study, choices: ModelChoices, emulate: Emulate) -> float:
    """The runs' log marginal likelihood in the user's units, by a crude Laplace approximation."""
    fit, runs = rough_fit(*as_single_values(study, choices), emulate)
    log_jacobian = np.log(fit.model.scaling.outputs.slopes(runs.outputs[fit.model.rows])).sum()
    return float(fit.draws.log_density[0]) + log_jacobian - _OCCAM * fit.model.priors.free
