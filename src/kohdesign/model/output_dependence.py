"""Two ways in which the discrepancy depends on the simulator's own value m(x)."""

import math
from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from kohdesign.model.axes import Axis
from kohdesign.model.priors import Marginal, block, lognormal
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import Scaling

# Of the runs' mean. A simulator that says zero may still be wrong by that much.
_LEAST_LEVEL = 0.002


class Proportional:
    """The discrepancy, with its trend, is multiplied by (m(x) / the runs' mean) ^ power.

    At a power of 0 it is of one size everywhere, and at 1 it is a relative error, as on a log
    scale. The mean stays in the user's units, so a wide interval does not inflate it.
    """

    def __init__(self, scaling: Scaling, names: Sequence[str], device: torch.device) -> None:
        axes = scaling.outputs
        # The power is cut off at 0 and at 1. A high one discounts the large values, in which most
        # of the squared error lies, so the measurements must ask for it.
        powers = [Marginal(0.3, 0.35) if axis.name in names else Marginal(0.0) for axis in axes]
        self.priors = {"error_power": block("output", (Axis(a.name) for a in axes), None, powers)}
        per_unit = [axis.unit / axis.offset if axis.name in names else 0.0 for axis in axes]
        self._per_unit = tensor(per_unit, device)[:, None]

    def factor(self, values: Mapping[str, Tensor], simulated: Tensor) -> Tensor:
        """The multiplier where the simulator gives `simulated`, (draws, outputs, points)."""
        level = (1 + self._per_unit * simulated).clamp(min=0.0) + _LEAST_LEVEL
        return (level.log() * values["error_power"].clamp(0.0, 1.0)[..., None]).exp()


class OutputsAsInputs:
    """Each of the simulator's outputs is one more input of the discrepancy's kernel.

    Settings at which it gives like values then tend to have like errors, as if it were wrong by a
    smooth function of its own output. A long lengthscale switches this off.
    """

    def __init__(self, scaling: Scaling) -> None:
        axes = [Axis(axis.name) for axis in scaling.outputs]
        length = lognormal(1.5 * math.sqrt(len(axes)), 1.0)
        self.priors = {"output_lengthscale": block("output", axes, None, length)}

    def embed(self, values: Mapping[str, Tensor], simulated: Tensor) -> Tensor:
        """The kernel's further coordinates, (draws, points, outputs). asinh tames a long tail."""
        return simulated.asinh().mT / values["output_lengthscale"][:, None]
