"""Between the user's units and the library's. No torch here: `check` uses it too."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.model.axes import Axes, Axis, LevelAxis, OutputAxes, OutputAxis
from kohdesign.study.schema.spec import Prior
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.study import Study


def row_order(rows: Array) -> NDArray[np.intp]:
    """The order that sorts rows, so that their order in a file changes nothing."""
    return np.lexsort(rows.T[::-1]) if rows.shape[1] else np.arange(len(rows))


def distinct_rows(rows: Array) -> tuple[Array, NDArray[np.intp]]:
    """They, and each row's place among them. Rows without columns are all the same."""
    distinct, place = np.unique(np.pad(rows, ((0, 0), (0, 1))), axis=0, return_inverse=True)
    return distinct[:, :-1], place.ravel()


def _input_axis(name: str, study: Study) -> Axis:
    """The declared range becomes [0, 1]."""
    spec = study.spec
    low, high = spec.inputs[name]
    if name in spec.levels:
        return LevelAxis(name, codes=_level_order(name, study))
    if log := spec.input_kinds.get(name) == "log":
        low, high = math.log(low), math.log(high)
    return Axis(name, low, high - low or abs(low) or 1.0, log)


def _level_order(name: str, study: Study) -> tuple[int, ...]:
    """By their runs' outputs, so that neither their order nor their spelling changes anything."""
    levels, runs = study.spec.levels[name], study.runs
    codes = runs.inputs[:, list(study.spec.inputs).index(name)]

    def key(code: int) -> tuple[list[float], str]:
        return sorted(runs.outputs[codes == code, 0].tolist()), levels[code]

    return tuple(sorted(range(len(levels)), key=key))


def _parameter_axis(name: str, prior: Prior, may_be_log: bool) -> Axis:
    """The prior's range, or ±3 sd, becomes [0, 1]."""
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
    return Axis(name, 0.0, math.exp(high))


def _output_axis(name: str, scale: OutputSpec, simulated: Array) -> OutputAxis:
    """From the runs alone, so that a new measurement leaves the emulator as it is."""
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
    unit = float(ordered.std()) if np.ptp(ordered) else (abs(centre) if plain.linear else 0) or 1.0
    return replace(plain, offset=centre, unit=unit)


@dataclass(frozen=True)
class Scaling:
    inputs: Axes
    parameters: Axes
    outputs: OutputAxes
    axis: Axes  # a curve's, unless there is none or it has no length

    @property
    def points(self) -> Axes:
        """Of the places at which the real process has a value."""
        return Axes((*self.inputs, *self.axis))

    @classmethod
    def of(cls, study: Study) -> "Scaling":
        spec, runs = study.spec, study.runs
        lengths = spec.model.emulator.lengthscale

        def may_be_log(name: str, simulated: Array) -> bool:
            # A lengthscale in the user's units means nothing on a logarithmic axis.
            given = name in lengths if isinstance(lengths, dict) else lengths is not None
            return not given and bool((simulated > 0).all())

        curve, values = spec.curve, runs.outputs
        axis = []
        if curve and runs.curves is not None and curve.range[0] < curve.range[1]:
            axis.append(Axis(curve.along, curve.range[0], curve.range[1] - curve.range[0]))
            values = np.vstack([each.values for each in runs.curves])
        return cls(
            Axes(_input_axis(name, study) for name in spec.inputs),
            Axes(
                _parameter_axis(name, prior, may_be_log(name, column))
                for (name, prior), column in zip(
                    spec.parameters.items(), runs.parameters.T, strict=True
                )
            ),
            OutputAxes(
                _output_axis(name, spec.output_scales.get(name, OutputSpec()), column)
                for name, column in zip(spec.outputs, values.T, strict=True)
            ),
            Axes(axis),
        )
