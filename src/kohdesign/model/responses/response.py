"""The response of an experiment that gives one value of each output.

A `Response` is all that the model, the samplers and the criteria know about the shape of an
experiment. A *setting* holds the inputs. A *point* is a setting and a position along the
experiment's axis; single values have one position, with no column, so their points are settings.
"""

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model.conditional import Conditional
from kohdesign.model.effects.effect import Effect
from kohdesign.model.effects.outliers import Outliers
from kohdesign.model.emulator import Emulator
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.measured_values import MeasuredValues, Unscaled
from kohdesign.model.observations import Observations
from kohdesign.model.priors import Block
from kohdesign.model.responses.ends import CurveEnds
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import Scaling
from kohdesign.model.surrogate import Surrogate
from kohdesign.study.curves import long_form
from kohdesign.study.schema.spec import DiscrepancySpec, EmulatorSpec, StudySpec
from kohdesign.study.study import Measurements, Runs

Emulation = tuple[EmulatorModel, Callable[[Emulator], Surrogate]]


class Response:
    """Experiments that give one value of each output, and the base of other responses."""

    many_valued = False  # whether one experiment adds many entries to the likelihood
    outliers = Outliers
    position_count = 1  # how many positions stand for an experiment in the criteria

    def __init__(self, spec: StudySpec, scaling: Scaling, device: torch.device) -> None:
        self.spec, self.scaling, self.device = spec, scaling, device

    def emulation(self, runs: Runs, spec: EmulatorSpec) -> Emulation:
        """The model of the runs, and how its emulator becomes a surrogate for the simulator."""
        outputs = self.scaling.outputs.scaled(runs.outputs)
        model = EmulatorModel(spec, self.scaling, runs, outputs, 0 * outputs, self.device)
        return model, lambda emulator: emulator

    def measured_values(self, field: Measurements, outlier_errors: Array) -> MeasuredValues:
        """The values that enter the likelihood, in scaled units."""
        return MeasuredValues.of(self._unscaled(field), field, outlier_errors, self.scaling)

    def _unscaled(self, field: Measurements) -> Unscaled:
        table = long_form(field)
        cells = point, output = np.nonzero(~np.isnan(table.values))
        zeros = np.zeros(len(point))
        return Unscaled(
            table.row[point], output, zeros, table.values[cells], table.sd[cells], zeros + 1, zeros
        )

    def observations(
        self, measured: MeasuredValues, alone: NDArray[np.bool_] | bool = False
    ) -> Observations:
        """The likelihood's entries. `alone` marks values not to be merged with their replicates."""
        return Observations.of(measured, self.device, alone)

    def discrepancy_priors(self, spec: DiscrepancySpec) -> dict[str, Block]:
        """The priors of any further part of the discrepancy."""
        return {}

    def effects(self, measured: MeasuredValues) -> list[Effect]:
        """The effects that every experiment of this shape has."""
        return []

    def even_positions(self, count: int) -> Tensor:
        """Up to `count` positions spread along the axis, (positions, columns)."""
        return tensor(np.empty((1, 0)), self.device)

    def informative_positions(
        self, conditional: Callable[[], Conditional], targets: Tensor, ends: CurveEnds | None
    ) -> Tensor:
        """The `position_count` positions that say most about an experiment at the `targets`."""
        return self.even_positions(1)

    def experiments(
        self, plain: Conditional, positions: Tensor, field: Measurements, ends: CurveEnds | None
    ) -> Conditional:
        """The posterior of whole experiments like those in `field`, as values at `positions`."""
        return plain
