"""The measurements in scaled units, with replicates collapsed to their sufficient statistics."""

from dataclasses import KW_ONLY, dataclass, fields

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.model.linalg import LOG_2PI
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import distinct_rows

# The variance of an exact measurement: just above the grid to which scaled values are rounded.
EXACT = 1e-12


@dataclass(frozen=True)
class Observations:
    """One entry for each setting, output, batch and kind of noise (known or estimated).

    A value that is an outlier, censored or part of a curve has an entry to itself. Entries
    are grouped by setting, so that the first few are themselves a set of observations.
    """

    settings: Tensor  # (settings, input columns)
    setting: Tensor  # (entries,) index into settings, ascending
    output: Tensor  # (entries,)
    value: Tensor  # the replicates' precision-weighted mean
    count: Tensor  # replicates whose noise is estimated; 0 where it is known
    scatter: Tensor  # their sum of squares about the mean
    known_variance: Tensor  # of the mean; 0 where the noise is estimated
    censored: Tensor  # −1 below `value`, 1 above it, otherwise 0
    batch: Tensor
    source: Tensor  # the first of its `MeasuredValues`; −1 for one that is not in the table
    group: Tensor  # its setting of the inputs alone, without a curve's position
    _: KW_ONLY
    entry_of: NDArray[np.intp] | None = None  # the entry of each measured value

    @classmethod
    def of(
        cls, measured: MeasuredValues, device: torch.device, alone: NDArray[np.bool_] | bool = False
    ) -> "Observations":
        """Merge replicates into entries, but for the values that `alone` marks."""
        settings, of_value = distinct_rows(measured.point)
        # Shuffled, so that the first settings are spread over the inputs. Censored ones come
        # last, where the other values have already told most about them.
        position = np.random.default_rng(0).permutation(len(settings))
        censored = np.bincount(of_value, measured.censored != 0, len(settings)) > 0
        position = (position + len(settings) * censored).argsort().argsort()
        known = ~np.isnan(measured.sd)
        weights = measured.count * np.where(known, 1 / (measured.sd**2 + EXACT), 1.0)
        alone = alone | (measured.censored != 0) | (measured.outlier_error > 0)
        own = alone * (1 + np.arange(len(known)))
        table = np.column_stack(
            [position[of_value], measured.output, known, measured.batch, own]
        ).astype(int)
        keys, first, entry = np.unique(table, axis=0, return_index=True, return_inverse=True)
        entry, values = entry.ravel(), measured.value
        total = np.bincount(entry, weights)
        mean = np.bincount(entry, weights * values) / total
        scatter = np.bincount(entry, (values - mean[entry]) ** 2 + measured.scatter)
        estimated = keys[:, 2] == 0
        return cls(
            settings=tensor(settings[np.argsort(position)], device),
            setting=torch.as_tensor(keys[:, 0], device=device),
            output=torch.as_tensor(keys[:, 1], device=device),
            value=tensor(mean, device),
            count=tensor(total * estimated, device),
            scatter=tensor(scatter * estimated, device),
            known_variance=tensor(~estimated / total, device),
            censored=tensor(measured.censored[first], device),
            batch=torch.as_tensor(keys[:, 3], device=device),
            source=torch.as_tensor(first, device=device),
            group=torch.as_tensor(keys[:, 0], device=device),
            entry_of=entry,
        )

    def __len__(self) -> int:
        return len(self.value)

    def select(self, entries: Tensor | slice) -> "Observations":
        """Keep these entries, and only the settings that they use."""
        setting, *rest, group = (getattr(self, f.name)[entries] for f in fields(self)[1:-1])
        kept, setting = setting.unique(return_inverse=True)
        rest.append(group.unique(return_inverse=True)[1])
        return Observations(self.settings[kept], setting, *rest)

    def first(self, count: int) -> "Observations":
        """Keep the first `count` entries."""
        return self if count >= len(self) else self.select(slice(count))

    def extended(self, point: Tensor, values: Tensor) -> "Observations":
        """Append one measurement of every output at `point`. It belongs to no batch."""
        outputs = torch.arange(len(values), device=values.device)
        ones, zeros = torch.ones_like(values), torch.zeros_like(values)
        none = torch.zeros_like(outputs)
        new = Observations(
            settings=point[None],
            setting=none + len(self.settings),
            output=outputs,
            value=values,
            count=ones,
            scatter=zeros,
            known_variance=zeros,
            censored=zeros,
            batch=none,
            source=none - 1,
            group=none + len(self.group.unique()),
        )
        names = (field.name for field in fields(self)[:-1])
        return Observations(*(torch.cat([getattr(self, k), getattr(new, k)]) for k in names))

    @property
    def index(self) -> Tensor:
        """Each entry's place among all outputs at all settings."""
        return self.output * len(self.settings) + self.setting

    def variance(self, noise: Tensor) -> Tensor:
        """The error variance of each entry's value, given the noise variance (draws, entries)."""
        return torch.where(self.count > 0, noise / self.count.clamp(min=1), self.known_variance)

    def log_scatter(self, noise: Tensor) -> Tensor:
        """log p(replicates | their mean), (draws, entries), given the noise variance σ².

        n replicates with the sum of squares S give −½ ((n − 1) log 2πσ² + log n + S / σ²).
        Where the noise is known the term is a constant, and is left out.
        """
        count = self.count.clamp(min=1)
        return -0.5 * ((count - 1) * (noise.log() + LOG_2PI) + count.log() + self.scatter / noise)
