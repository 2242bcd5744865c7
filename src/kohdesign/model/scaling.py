"""Between the user's units and the library's. No torch here: `check` uses it too."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kohdesign.arrays import Array
from kohdesign.study.spec import Prior
from kohdesign.study.study import Study

# Samplers amplify the last bits of their data. On this grid a change of units leaves the
# scaled numbers identical, and with them the design.
_GRID = 2.0**-24


def snap(values: Array) -> Array:
    return np.round(values / _GRID) * _GRID + 0.0


def row_order(rows: Array) -> NDArray[np.intp]:
    """The order that sorts rows, so that their order in a file changes nothing."""
    return np.lexsort(rows.T[::-1])


@dataclass(frozen=True)
class Axis:
    """user value = offset + unit · scaled value, or the exponential of that if `log`."""

    name: str
    offset: float = 0.0
    unit: float = 1.0
    log: bool = False

    def scaled(self, values: Array) -> Array:
        return ((np.log(values) if self.log else values) - self.offset) / self.unit

    def user(self, values: Array) -> Array:
        linear = self.offset + self.unit * values
        return np.exp(linear) if self.log else linear


class Axes(tuple[Axis, ...]):
    """The axes along an array's last dimension."""

    @property
    def units(self) -> Array:
        return np.array([axis.unit for axis in self])

    def scaled(self, values: Array) -> Array:
        result = np.empty(values.shape)
        for column, axis in enumerate(self):
            result[..., column] = axis.scaled(values[..., column])
        return snap(result)

    def user(self, values: Array) -> Array:
        result = np.empty(values.shape)
        for column, axis in enumerate(self):
            result[..., column] = axis.user(values[..., column])
        return result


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


def _output_axis(name: str, simulated: Array) -> Axis:
    """From the runs alone, so that a new measurement leaves the emulator as it is."""
    ordered = np.sort(simulated)
    centre = float(ordered.mean())
    return Axis(name, centre, float(ordered.std()) if np.ptp(ordered) else abs(centre) or 1.0)


@dataclass(frozen=True)
class Scaling:
    inputs: Axes
    parameters: Axes
    outputs: Axes

    @classmethod
    def of(cls, study: Study) -> "Scaling":
        spec, runs = study.spec, study.runs
        lengths = spec.model.emulator.lengthscale

        def may_be_log(name: str, simulated: Array) -> bool:
            # A lengthscale in the user's units means nothing on a logarithmic axis.
            given = name in lengths if isinstance(lengths, dict) else lengths is not None
            return not given and bool((simulated > 0).all())

        return cls(
            Axes(
                Axis(name, low, high - low or abs(low) or 1.0)
                for name, (low, high) in spec.inputs.items()
            ),
            Axes(
                _parameter_axis(name, prior, may_be_log(name, column))
                for (name, prior), column in zip(
                    spec.parameters.items(), runs.parameters.T, strict=True
                )
            ),
            Axes(map(_output_axis, spec.outputs, runs.outputs.T)),
        )
