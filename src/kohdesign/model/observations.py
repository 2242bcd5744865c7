"""The measurements in scaled units, with replicates collapsed to their sufficient statistics."""

from dataclasses import dataclass, fields

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.arrays import Array
from kohdesign.model.axes import snap
from kohdesign.model.linalg import LOG_2PI
from kohdesign.model.scaling import Scaling, row_order
from kohdesign.runtime import tensor
from kohdesign.study.study import Measurements

# The variance of an exact measurement: just above the grid to which scaled values are rounded.
EXACT = 1e-12


@dataclass(frozen=True)
class Readings:
    """The field table's cells that the model uses, in an order that no file or unit changes."""

    row: NDArray[np.intp]
    output: NDArray[np.intp]
    point: Array  # (readings, input columns)
    value: Array
    slope: Array  # of the scaled value against the user's
    sd: Array  # NaN where it is estimated
    beyond: Array  # −1 if it is only known to be below `value`, 1 if above
    batch: Array  # 0 without batches
    doubt: Array  # see `Measurements`

    @classmethod
    def of(cls, field: Measurements, scaling: Scaling) -> "Readings":
        axes, zeros = scaling.outputs, np.zeros(field.outputs.shape)
        low, high = np.array([(axis.low, axis.high) for axis in axes.each]).T
        clipped = np.clip(field.outputs, low, high)
        # A value at a bound stands for all that the model puts beyond the bound.
        beyond = (clipped >= high) * 1.0 - (clipped <= low)
        if field.beyond is not None:
            beyond = np.where(field.beyond != 0, field.beyond, beyond)
        values, slopes = axes.scaled(clipped), axes.slopes(clipped)
        doubt = zeros if field.doubt is None else snap(field.doubt)
        row, output = np.nonzero(~np.isnan(values) & np.isfinite(doubt))
        batch = _batch_numbers(field, values)[:, None] + zeros
        cells = [
            a[row, output] for a in (values, slopes, snap(field.sd * slopes), beyond, batch, doubt)
        ]
        point = scaling.inputs.scaled(field.inputs)[row]
        order = row_order(np.column_stack([point, output, cells[0], *cells[2:]]))
        return cls(row[order], output[order], point[order], *(each[order] for each in cells))


def _batch_numbers(field: Measurements, values: Array) -> Array:
    """From 1, in the order of their values, so that the labels' spelling changes nothing."""
    if field.batches is None or not len(values):
        return np.zeros(len(values))
    _, label = np.unique(field.batches.astype(str), return_inverse=True)
    ranks = np.bincount(label, np.nan_to_num(values).sum(1)).argsort().argsort()
    return np.asarray(1 + ranks[label], dtype=float)


@dataclass(frozen=True)
class Observations:
    """One entry for each setting, output, batch and kind of noise (known or estimated).

    A reading that is doubted, or beyond a limit, has an entry to itself. Entries are grouped by
    setting, so that the first few are themselves a set of observations.
    """

    settings: Tensor  # (settings, input columns)
    setting: Tensor  # (entries,) index into settings, ascending
    output: Tensor  # (entries,)
    value: Tensor  # the replicates' precision-weighted mean
    count: Tensor  # replicates whose noise is estimated; 0 where it is known
    scatter: Tensor  # their sum of squares about the mean
    known_variance: Tensor  # of the mean; 0 where the noise is estimated
    beyond: Tensor
    batch: Tensor
    reading: Tensor  # the first of its `Readings`; −1 for one that is not in the table

    @classmethod
    def of(
        cls,
        field: Measurements,
        scaling: Scaling,
        device: torch.device,
        alone: NDArray[np.bool_] | bool = False,
    ) -> "Observations":
        """`alone` marks further readings that are not to be merged with their replicates."""
        readings = Readings.of(field, scaling)
        settings, of_reading = np.unique(readings.point, axis=0, return_inverse=True)
        # Shuffled, so that the first settings are spread over the inputs. Those with a limit come
        # last, where the other values have already told most about it.
        position = np.random.default_rng(0).permutation(len(settings))
        limited = np.bincount(of_reading.ravel(), readings.beyond != 0, len(settings)) > 0
        position = (position + len(settings) * limited).argsort().argsort()
        known = ~np.isnan(readings.sd)
        weights = np.where(known, 1 / (readings.sd**2 + EXACT), 1.0)
        own = (alone | (readings.beyond != 0) | (readings.doubt > 0)) * (1 + np.arange(len(known)))
        table = np.column_stack(
            [position[of_reading.ravel()], readings.output, known, readings.batch, own]
        ).astype(int)
        keys, first, entry = np.unique(table, axis=0, return_index=True, return_inverse=True)
        entry, values = entry.ravel(), readings.value
        total = np.bincount(entry, weights)
        mean = np.bincount(entry, weights * values) / total
        scatter = np.bincount(entry, (values - mean[entry]) ** 2)
        estimated = keys[:, 2] == 0
        return cls(
            settings=tensor(settings[np.argsort(position)], device),
            setting=torch.as_tensor(keys[:, 0], device=device),
            output=torch.as_tensor(keys[:, 1], device=device),
            value=tensor(mean, device),
            count=tensor(total * estimated, device),
            scatter=tensor(scatter * estimated, device),
            known_variance=tensor(~estimated / total, device),
            beyond=tensor(readings.beyond[first], device),
            batch=torch.as_tensor(keys[:, 3], device=device),
            reading=torch.as_tensor(first, device=device),
        )

    def __len__(self) -> int:
        return len(self.value)

    def select(self, entries: Tensor | slice) -> "Observations":
        setting, *rest = (getattr(self, field.name)[entries] for field in fields(self)[1:])
        kept, setting = setting.unique(return_inverse=True)
        return Observations(self.settings[kept], setting, *rest)

    def first(self, count: int) -> "Observations":
        return self if count >= len(self) else self.select(slice(count))

    def extended(self, point: Tensor, values: Tensor) -> "Observations":
        """With one more measurement of every output, placed last, and of no batch."""
        outputs = torch.arange(len(values), device=values.device)
        ones, zeros = torch.ones_like(values), torch.zeros_like(values)
        setting, none = torch.full_like(outputs, len(self.settings)), torch.zeros_like(outputs)
        new = (point[None], setting, outputs, values, ones, zeros, zeros, zeros, none, none - 1)
        old = (getattr(self, field.name) for field in fields(self))
        return Observations(*(torch.cat(pair) for pair in zip(old, new, strict=True)))

    @property
    def index(self) -> Tensor:
        """Each entry's place among all outputs at all settings."""
        return self.output * len(self.settings) + self.setting

    def variance(self, noise: Tensor) -> Tensor:
        """Of each entry's value, given the noise variance (draws, entries)."""
        return torch.where(self.count > 0, noise / self.count.clamp(min=1), self.known_variance)

    def log_scatter(self, noise: Tensor) -> Tensor:
        """log p(replicates | their mean). That of known noise is a constant, and left out."""
        count = self.count.clamp(min=1)
        return -0.5 * ((count - 1) * (noise.log() + LOG_2PI) + count.log() + self.scatter / noise)
