"""The response of an experiment that gives a whole curve: functional output along one axis.

The runs are emulated through their principal components (Higdon and co-authors, 2008), a measured
curve is reduced to a few local fits, and the criteria judge a curve at a few positions.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.axes import Axes, OutputAxes, OutputAxis
from kohdesign.model.conditional import Conditional
from kohdesign.model.discrepancy import level_priors
from kohdesign.model.effects.curve_deviation import CurveDeviation
from kohdesign.model.effects.effect import Effect
from kohdesign.model.effects.outliers import CurveOutliers
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.measured_values import MeasuredValues, Unscaled
from kohdesign.model.observations import Observations
from kohdesign.model.priors import Block
from kohdesign.model.responses.basis import Basis
from kohdesign.model.responses.curve_conditional import CurveConditional, at_positions
from kohdesign.model.responses.curve_emulator import CurveEmulator
from kohdesign.model.responses.ends import CurveEnds
from kohdesign.model.responses.reduction import reduce_curve, values_for_each
from kohdesign.model.responses.response import Emulation, Response
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import Scaling, distinct_rows, row_order
from kohdesign.study.curves import long_form
from kohdesign.study.schema.spec import DiscrepancySpec, EmulatorSpec, StudySpec
from kohdesign.study.study import Measurements, Runs

# How many values stand for one curve in the criteria, and from how many positions they are picked.
_VALUES, _GRID = 4, 25


def response_of(spec: StudySpec, scaling: Scaling, device: torch.device) -> Response:
    """Curves, or single values where there is no axis or it has no length."""
    return (Curves if scaling.axis else Response)(spec, scaling, device)


class Curves(Response):
    """Experiments that give a curve of each output. `Response` describes the methods."""

    many_valued = True
    outliers = CurveOutliers

    def __init__(self, spec: StudySpec, scaling: Scaling, device: torch.device) -> None:
        super().__init__(spec, scaling, device)
        assert spec.curve is not None
        self._predicted_points = spec.curve.points
        self.position_count = max(2, _VALUES // len(scaling.outputs))

    def emulation(self, runs: Runs, spec: EmulatorSpec) -> Emulation:
        basis = Basis.of(runs, self.scaling)
        names = (f"component {number + 1}" for number in range(basis.coefficients.shape[1]))
        scaling = replace(self.scaling, outputs=OutputAxes(map(OutputAxis, names)), axis=Axes())
        # What is stated in the outputs' units does not apply to coefficients.
        spec = spec.but(amplitude=None, mean=None, nugget_sd=None, lengthscales="separate")
        model = EmulatorModel(
            spec, scaling, runs, basis.coefficients, basis.uncertainty, self.device
        )
        return model, lambda emulator: CurveEmulator(emulator, basis, self.scaling)

    def _unscaled(self, field: Measurements) -> Unscaled:
        table, parts = long_form(field), [np.empty((7, 0))]
        cells = np.argwhere(~np.isnan(field.outputs))
        for row, output in cells:
            own = np.flatnonzero((table.row == row) & ~np.isnan(table.values[:, output]))
            positions, values = table.position[own], table.values[own, output]
            positions = np.log(positions) if self.scaling.axis[0].log else positions
            reduced = reduce_curve(positions, values, values_for_each(len(cells)))
            at = own[reduced.point.astype(int)]
            place = [table.row[at], np.full(len(at), output), table.position[at]]
            noise = [table.sd[at, output], reduced.count, reduced.variance]
            parts.append(np.array([*place, reduced.value, *noise]))
        columns = np.hstack(parts)
        return Unscaled(*columns[:2].astype(np.intp), *columns[2:])

    def observations(
        self, measured: MeasuredValues, alone: NDArray[np.bool_] | bool = False
    ) -> Observations:
        # Two curves at one setting deviate each in its own way, so no values are replicates.
        found = super().observations(measured, alone=True)
        settings = measured.point[found.source.cpu().numpy(), :-1]
        return replace(found, group=torch.as_tensor(distinct_rows(settings)[1], device=self.device))

    def discrepancy_priors(self, spec: DiscrepancySpec) -> dict[str, Block]:
        return level_priors(self.scaling) if self.scaling.inputs and spec.amplitude is None else {}

    def effects(self, measured: MeasuredValues) -> list[Effect]:
        return [CurveDeviation(measured, self.scaling, self.device)]

    def even_positions(self, count: int) -> Tensor:
        return tensor(np.linspace(0, 1, count)[:, None], self.device)

    def informative_positions(
        self, conditional: Callable[[], Conditional], targets: Tensor, ends: CurveEnds | None
    ) -> Tensor:
        """Pick positions greedily: each explains most of the predictive covariance that is left."""
        given, grid, outputs = conditional(), self.even_positions(_GRID), len(self.scaling.outputs)
        total = grid.new_zeros(())
        for setting in targets[row_order(targets.cpu().numpy())][:: max(1, len(targets) // 6)]:
            prediction = given.at(at_positions(setting[None], grid, ends))
            total = total + given.joint(prediction).mean(0) + prediction.mean.T.cov(correction=0)
        left = total.view(outputs, _GRID, outputs, _GRID).diagonal(0, 0, 2).sum(-1)
        chosen: list[int] = []
        for _ in range(self.position_count):
            gains = left.square().sum(0) / linalg.diagonal(left).clamp(min=1e-300)
            gains[chosen] = -1.0
            chosen.append(best := int(gains.argmax()))
            left = left - left[:, best].outer(left[:, best]) / left[best, best].clamp(min=1e-300)
        return grid[sorted(chosen)]

    def experiments(
        self, plain: Conditional, positions: Tensor, field: Measurements, ends: CurveEnds | None
    ) -> Conditional:
        assert field.curves is not None
        lengths = [len(curve.positions) for curve in field.curves] or [self._predicted_points]
        count = max(1.0, float(np.median(lengths)) / len(positions))
        return CurveConditional(plain, positions, count, ends)
