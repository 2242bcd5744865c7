"""The map between the user's units and the model's scaled units. No torch here.

An input's range and a parameter's prior become [0, 1]. An output is transformed as chosen, and then
standardised by the runs' mean and sd. So no prior and no result depends on the user's units.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.model.axes import Axes, Axis, LevelAxis, OutputAxes, OutputAxis
from kohdesign.model.choices import ModelChoices
from kohdesign.study.curves import long_form
from kohdesign.study.schema.spec import Prior, StudySpec
from kohdesign.study.study import Runs, Study


def row_order(rows: Array) -> NDArray[np.intp]:
    """The order that sorts rows, so that their order in a file changes nothing."""
    return np.lexsort(rows.T[::-1]) if rows.shape[1] else np.arange(len(rows))


def distinct_rows(rows: Array) -> tuple[Array, NDArray[np.intp]]:
    """The distinct rows, sorted, and each row's index into them. No columns make one row."""
    distinct, place = np.unique(np.pad(rows, ((0, 0), (0, 1))), axis=0, return_inverse=True)
    return distinct[:, :-1], place.ravel()


def _input_axis(name: str, spec: StudySpec, runs: Runs, log: bool) -> Axis:
    """The axis on which the declared range is [0, 1]."""
    low, high = spec.inputs[name]
    if name in spec.levels:
        return LevelAxis(name, codes=_level_order(name, spec, runs))
    if log:
        low, high = math.log(low), math.log(high)
    return Axis(name, low, high - low or abs(low) or 1.0, log)


def _level_order(name: str, spec: StudySpec, runs: Runs) -> tuple[int, ...]:
    """The levels' codes, sorted by their runs' outputs so that their spelling changes nothing."""
    levels, codes = spec.levels[name], runs.inputs[:, list(spec.inputs).index(name)]

    def key(code: int) -> tuple[list[float], str]:
        return sorted(runs.outputs[codes == code, 0].tolist()), levels[code]

    return tuple(sorted(range(len(levels)), key=key))


def _parameter_axis(name: str, prior: Prior, may_be_log: bool) -> Axis:
    """The axis on which the prior's range, or its mean ± 3 sd, is [0, 1]."""
    first, second = prior.numbers
    low, high = (
        (first - 3 * second, first + 3 * second) if "normal" in prior.family else prior.numbers
    )
    if prior.family == "loguniform":
        low, high = math.log(low), math.log(high)
    if not prior.family.startswith("log"):
        return Axis(name, low, high - low)
    if may_be_log:
        return Axis(name, low, high - low, log=True)
    return Axis(name, 0.0, math.exp(high))  # linear, from zero to the prior's upper end


def _output_axis(name: str, choices: ModelChoices, simulated: Array) -> OutputAxis:
    """The axis that standardises the runs. No measurement changes it, nor the emulator."""
    scale = choices.outputs[name]
    low, high = scale.bounds
    plain = OutputAxis(
        name,
        log=scale.transform == "log",
        logit=scale.transform == "logit",
        low=-math.inf if low is None else low,
        high=math.inf if high is None else high,
    )
    ordered = np.sort(plain.scaled(simulated[~np.isnan(simulated)]))
    centre = float(ordered.mean())
    # Runs that are all alike have no spread, so their own magnitude is the unit, or else 1.
    unit = float(ordered.std()) if np.ptp(ordered) else (abs(centre) if plain.linear else 0) or 1.0
    if name in choices.never_negative:
        plain = replace(plain, low=0.0, censors_low=False)
    return replace(plain, offset=centre, unit=unit)


@dataclass(frozen=True)
class Scaling:
    """The axis of every input, parameter and output of a study."""

    inputs: Axes
    parameters: Axes
    outputs: OutputAxes
    axis: Axes  # of the position along a curve; empty for single values

    @property
    def points(self) -> Axes:
        """The axes of a point at which the real process has a value: inputs, then any position."""
        return Axes((*self.inputs, *self.axis))

    @classmethod
    def of(cls, study: Study, choices: ModelChoices) -> "Scaling":
        """The axes for the study's ranges, priors and runs, on the chosen scales."""
        spec, runs, lengths = study.spec, choices.runs(study.runs), choices.emulator.lengthscale

        def may_be_log(name: str, simulated: Array) -> bool:
            # A lengthscale in the user's units means nothing on a logarithmic axis.
            given = name in lengths if isinstance(lengths, dict) else lengths is not None
            return not given and bool((simulated > 0).all())

        curve, axis = spec.curve, []
        if curve and curve.range[0] < curve.range[1]:
            low, high = map(math.log, curve.range) if choices.log_axis else curve.range
            axis.append(Axis(curve.along, low, high - low, choices.log_axis))
        return cls(
            Axes(_input_axis(name, spec, runs, name in choices.log_inputs) for name in spec.inputs),
            Axes(
                _parameter_axis(name, prior, may_be_log(name, column))
                for (name, prior), column in zip(
                    spec.parameters.items(), runs.parameters.T, strict=True
                )
            ),
            OutputAxes(
                _output_axis(name, choices, column)
                for name, column in zip(spec.outputs, long_form(runs).values.T, strict=True)
            ),
            Axes(axis),
        )
