"""Priors as transforms of independent standard normals, the space in which both samplers work."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model.axes import Axes, Axis
from kohdesign.model.runtime import tensor
from kohdesign.study.schema.spec import Hyperparameter, Prior


@dataclass(frozen=True)
class Marginal:
    """The prior of one unknown, as a map from z ~ N(0, 1) to its value in scaled units.

    The value is shift + spread · z, with Φ(z) in place of z if `bounded`, exponentiated if `log`.
    """

    shift: float
    spread: float = 0.0  # zero fixes the value
    bounded: bool = False
    log: bool = False
    positive: bool = False  # a normal that is cut off at zero


def lognormal(median: float, spread: float) -> Marginal:
    """The prior log x ~ N(log median, spread²)."""
    return Marginal(math.log(median), spread, log=True)


def loguniform(low: float, high: float) -> Marginal:
    return Marginal(math.log(low), math.log(high / low), bounded=True, log=True)


def scaled_prior(given: float | Prior, axis: Axis, positive: bool = False) -> Marginal:
    """A number or prior in the user's units, on the axis's scale."""
    if not isinstance(given, Prior):
        return Marginal((given - axis.offset) / axis.unit)
    first, second = given.numbers
    bounded = "uniform" in given.family
    if given.family == "loguniform":
        first, second = math.log(first), math.log(second)
    spread = second - first if bounded else second
    if given.family.startswith("log") and not axis.log:
        return Marginal(first - math.log(axis.unit), spread, bounded, log=True)
    # Rounded, so that a prior that defines its own axis is the same in any units.
    shift, spread = (float(f"{value / axis.unit:.12g}") for value in (first - axis.offset, spread))
    return Marginal(shift, spread, bounded, positive=positive and not bounded)


@dataclass(frozen=True)
class Block:
    """The priors of one vector of unknowns."""

    dimension: str  # what its entries are, as a NetCDF dimension
    axes: Axes
    marginals: tuple[Marginal, ...]
    correlation: float = 0.0  # between any two entries, on the normal scale
    repeats: tuple[int, ...] = ()  # how many of the model's columns each entry serves; default one

    def mixing(self) -> Array:
        """The matrix (free entries, entries) that gives independent normals their correlation."""
        free = np.array([marginal.spread > 0 for marginal in self.marginals], dtype=bool)
        count = max(1, free.sum())
        own = math.sqrt(1 - self.correlation)
        shared = (math.sqrt(own**2 + count * self.correlation) - own) / count
        return (own * np.eye(len(free)) + shared * free)[free]


def block(
    dimension: str,
    axes: Iterable[Axis],
    given: Hyperparameter,
    default: Marginal | Iterable[Marginal],
    positive: bool = True,
) -> Block:
    """A block with the study's `given` numbers and priors, and the default elsewhere.

    A positive quantity, such as an amplitude or a lengthscale, takes an axis's unit but no offset.
    """
    axes = Axes(Axis(axis.name, unit=axis.unit) if positive else axis for axis in axes)
    defaults = [default] * len(axes) if isinstance(default, Marginal) else default
    chosen = [given.get(axis.name) if isinstance(given, dict) else given for axis in axes]
    marginals = tuple(
        fallback if value is None else scaled_prior(value, axis, positive)
        for axis, value, fallback in zip(axes, chosen, defaults, strict=True)
    )
    return Block(dimension, axes, marginals)


def normal_block(dimension: str, names: Iterable[str], sd: float | Iterable[float] = 1.0) -> Block:
    """Centred normal coefficients without units."""
    axes = Axes(Axis(name) for name in names)
    spreads = [sd] * len(axes) if isinstance(sd, float | int) else sd
    return Block(dimension, axes, tuple(Marginal(0.0, spread) for spread in spreads))


class Priors:
    """Maps standard normal coordinates (draws, size) to named values (draws, entries)."""

    def __init__(self, blocks: Mapping[str, Block], device: torch.device) -> None:
        self.blocks = dict(blocks)
        marginals = [marginal for each in blocks.values() for marginal in each.marginals]
        # The block and the entry that each coordinate belongs to.
        self.labels = [
            (name, entry)
            for name, each in blocks.items()
            for entry, marginal in enumerate(each.marginals)
            if marginal.spread > 0
        ]
        self.free = len(self.labels)
        # With nothing unknown, one idle coordinate spares the samplers a special case.
        self.size = max(1, self.free)
        mixing = torch.block_diag(*(tensor(each.mixing(), device) for each in blocks.values()))
        self._mixing = mixing if self.free else mixing.new_zeros(1, len(marginals))
        self._shift = tensor([marginal.shift for marginal in marginals], device)
        self._spread = tensor([marginal.spread for marginal in marginals], device)
        self._bounded = torch.tensor([marginal.bounded for marginal in marginals], device=device)
        self._log = torch.tensor([marginal.log for marginal in marginals], device=device)
        kept = [NormalDist().cdf(m.shift / m.spread) if m.positive else 1.0 for m in marginals]
        self._kept_mass = tensor(kept, device) if min(kept) < 1 else None
        self._lengths = [len(each.marginals) for each in blocks.values()]
        self._columns = {
            name: torch.repeat_interleave(torch.tensor(each.repeats, device=device))
            for name, each in blocks.items()
            if any(count != 1 for count in each.repeats)
        }

    def values(self, coordinates: Tensor) -> dict[str, Tensor]:
        """Each block's values in scaled units, with an entry repeated for each of its columns."""
        values = self._entries(coordinates)
        return values | {name: values[name][:, index] for name, index in self._columns.items()}

    def _entries(self, coordinates: Tensor) -> dict[str, Tensor]:
        z = coordinates @ self._mixing
        if self._kept_mass is not None:
            above = (self._kept_mass * _normal_cdf(-z)).clamp(1e-300, 1 - 1e-15)
            z = torch.where(self._kept_mass < 1, -torch.special.ndtri(above), z)
        z = torch.where(self._bounded, _normal_cdf(z), z)
        linear = torch.addcmul(self._shift, self._spread, z)
        values = torch.where(self._log, linear.clamp(-60, 60).exp(), linear)
        return dict(zip(self.blocks, values.split(self._lengths, 1), strict=True))

    def in_user_units(self, coordinates: Tensor) -> dict[str, Array]:
        """Each block's values in the user's units, (draws, entries)."""
        return {
            name: self.blocks[name].axes.user(values.cpu().numpy())
            for name, values in self._entries(coordinates).items()
        }


def _normal_cdf(z: Tensor) -> Tensor:
    """Φ(z). `torch.special.ndtr` is 0 below −8.3, where a quantile made from it would leap."""
    return 0.5 * torch.special.erfc(-z / math.sqrt(2))
