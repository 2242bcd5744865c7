"""An axis maps one column between the user's values and the model's. No torch here."""

import math
from dataclasses import dataclass

import numpy as np

from kohdesign.base.arrays import Array

# Samplers amplify the last bits of their data. On this grid a change of units leaves the
# scaled numbers identical, and with them the design.
_GRID = 2.0**-24
# A logit reaches this share of the range past each bound, where noise does not vanish.
_MARGIN = 0.05
_LARGEST_LOG = 100.0  # above the runs' mean, so that a far tail cannot overflow


def snap(values: Array) -> Array:
    """Round scaled values to a fixed grid, so that a change of units leaves them identical."""
    return np.round(values / _GRID) * _GRID + 0.0


@dataclass(frozen=True)
class Axis:
    """user value = offset + unit · scaled value, or the exponential of that if `log`."""

    name: str
    offset: float = 0.0
    unit: float = 1.0
    log: bool = False

    @property
    def width(self) -> int:
        """The number of columns that it takes in the model."""
        return 1

    def scaled(self, values: Array) -> Array:
        """Map the user's values to the model's."""
        return ((np.log(values) if self.log else values) - self.offset) / self.unit

    def user(self, values: Array) -> Array:
        """Map the model's values to the user's."""
        linear = self.offset + self.unit * values
        return np.exp(linear) if self.log else linear


@dataclass(frozen=True)
class LevelAxis(Axis):
    """A categorical input, one-hot encoded so that all levels are equally far apart."""

    codes: tuple[int, ...] = ()  # the level of each column

    @property
    def width(self) -> int:
        return len(self.codes)

    def scaled(self, values: Array) -> Array:
        return (values[..., None] == np.array(self.codes)).astype(float)

    def user(self, values: Array) -> Array:
        return np.array(self.codes, dtype=float)[values.argmax(-1)]


@dataclass(frozen=True)
class OutputAxis(Axis):
    """An output's transform and bounds. The model is Gaussian on this axis, censored at them."""

    logit: bool = False
    low: float = -math.inf
    high: float = math.inf
    censors_low: bool = True  # false: a measurement at `low` is exact, and only predictions stop

    @property
    def linear(self) -> bool:
        """Whether a Gaussian stays one in the user's units, but for where predictions stop."""
        return not (self.log or self.logit) and self.censoring == (-math.inf, math.inf)

    @property
    def censoring(self) -> tuple[float, float]:
        """The bounds at which a measurement stands for all that the model puts beyond them."""
        return self.low if self.censors_low else -math.inf, self.high

    def _share(self, values: Array) -> Array:
        return ((values - self.low) / (self.high - self.low) + _MARGIN) / (1 + 2 * _MARGIN)

    def scaled(self, values: Array) -> Array:
        """Map the user's values to the model's: NaN where a logarithm does not exist."""
        if self.logit:
            share = self._share(np.clip(values, self.low, self.high))
            values = np.log(share / (1 - share))
        return super().scaled(np.where(values > 0, values, np.nan) if self.log else values)

    def user(self, values: Array) -> Array:
        if self.log:
            values = np.minimum(values, _LARGEST_LOG / self.unit)
        values = super().user(values)
        if self.logit:
            share = (1 + np.tanh(values / 2)) / 2 * (1 + 2 * _MARGIN) - _MARGIN
            values = self.low + (self.high - self.low) * share
        return np.clip(values, self.low, self.high)

    def slope(self, values: Array) -> Array:
        """The Jacobian d scaled / d user, at the user's values."""
        if self.logit:
            share = self._share(np.clip(values, self.low, self.high))
            width = (self.high - self.low) * (1 + 2 * _MARGIN)
            return 1 / (self.unit * width * share * (1 - share))
        divisor = np.where(values > 0, values, np.nan) if self.log else np.ones_like(values)
        return 1 / (self.unit * divisor)


class Axes(tuple[Axis, ...]):
    """The axes along an array's last dimension."""

    @property
    def units(self) -> Array:
        return np.array([axis.unit for axis in self])

    @property
    def widths(self) -> list[int]:
        return [axis.width for axis in self]

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """A label for each of the model's columns, and whether it stands for a level."""
        return [
            (f"{axis.name} level {code + 1}", True)
            if isinstance(axis, LevelAxis)
            else (axis.name, False)
            for axis in self
            for code in getattr(axis, "codes", (0,))
        ]

    def scaled(self, values: Array) -> Array:
        """Map (..., axes) in the user's units to the model's (..., columns), rounded by `snap`."""
        rows = values.shape[:-1]
        parts = [a.scaled(values[..., k]).reshape(*rows, a.width) for k, a in enumerate(self)]
        return snap(np.concatenate([np.empty((*rows, 0)), *parts], -1))

    def user(self, values: Array) -> Array:
        """Map the model's (..., columns) to (..., axes) in the user's units."""
        result, start = np.empty((*values.shape[:-1], len(self))), 0
        for column, axis in enumerate(self):
            own = values[..., start : start + axis.width]
            result[..., column] = axis.user(own if isinstance(axis, LevelAxis) else own[..., 0])
            start += axis.width
        return result


class OutputAxes(Axes):
    """The axes of all outputs."""

    @property
    def each(self) -> list[OutputAxis]:
        """The same axes, typed as `OutputAxis`."""
        return [axis for axis in self if isinstance(axis, OutputAxis)]

    def slopes(self, values: Array) -> Array:
        """The Jacobian d scaled / d user of each value in (..., outputs)."""
        return np.stack([axis.slope(values[..., k]) for k, axis in enumerate(self.each)], -1)
