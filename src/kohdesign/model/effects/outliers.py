"""What a surprising measurement may be: ordinary, a slip, or a narrow feature of the real process.

Each draw takes one view of each doubted reading, so the posterior weighs the three. A slip has
noise of its own. A feature is a Gaussian bump in the discrepancy, centred on the reading. A
curve is doubted whole.
"""

import math
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model.axes import Axis
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.priors import Block, Marginal, block, lognormal
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import Scaling

ORDINARY, SLIP, FEATURE = range(3)

SLIP_CHANCE = 0.01  # of any one reading
_FEATURE_CHANCE = 0.2  # that an output has one somewhere
# Sizes are spread evenly over this many e-folds, with either sign.
_SLIP_SPAN, _FEATURE_SPAN = 7.0, 4.0
_LARGEST_FEATURE = 6.0  # in standard deviations of the runs; larger ones fade out
_DENSITY_AT_ONE_SD = math.exp(-0.5) / math.sqrt(2 * math.pi)


def log_slip_density(size: Tensor) -> Tensor:
    """Of a reading's being a slip, and off by so much."""
    return math.log(SLIP_CHANCE / (2 * _SLIP_SPAN)) - size.abs().log()


class Doubts:
    def __init__(
        self, readings: MeasuredValues, scaling: Scaling, device: torch.device, features: bool
    ) -> None:
        """Without `features`, a reading is ordinary or a slip."""
        self._largest = _LARGEST_FEATURE if features else 1e-3
        cells = np.where(
            readings.doubt > 0, readings.row * len(scaling.outputs) + readings.output, -1
        )
        doubted = np.sort(np.unique(cells, return_index=True)[1])
        doubted = doubted[cells[doubted] >= 0]
        self.readings = torch.as_tensor(doubted, device=device)  # each doubt's first
        # (doubts, readings), and a last column for measurements that are not in the table
        self.members = tensor(cells[doubted, None] == np.append(cells, -1), device)
        self.size = tensor(readings.doubt[doubted], device)
        self._centres = tensor(readings.point[doubted, : sum(scaling.inputs.widths)], device)
        own = readings.output[doubted] == np.arange(len(scaling.outputs))[:, None]
        self._own_output = tensor(own, device)[:, None]
        self._dimensions = max(1, len(scaling.inputs))
        axes = [Axis(f"{number + 1}") for number in range(len(doubted))]
        self.priors: dict[str, Block] = {
            # The sampler starts with the three views equally likely; `log_odds` corrects that.
            "doubt_view": block("doubt", axes, None, Marginal(0.0, 3.0, bounded=True)),
            "doubt_width": block("doubt", axes, None, lognormal(0.05, 0.6)),
        }

    def views(self, values: Mapping[str, Tensor]) -> Tensor:
        return values["doubt_view"].long().clamp(max=FEATURE)

    def log_odds(self, values: Mapping[str, Tensor]) -> Tensor:
        """Of each draw's view of each reading, against the sampler's thirds: (draws, doubts).

        A Gaussian as wide as the reading's own error stands in for the wide spread of sizes.
        """
        volume = (math.sqrt(2 * math.pi) * values["doubt_width"]).clamp(max=1) ** self._dimensions
        feature = (_FEATURE_CHANCE * volume / (2 * _FEATURE_SPAN * _DENSITY_AT_ONE_SD)).log()
        feature = feature - (self.size / self._largest).square()
        slip = math.log(SLIP_CHANCE / (2 * _SLIP_SPAN * _DENSITY_AT_ONE_SD))
        views = self.views(values)
        return (
            math.log(3) + (views == SLIP) * feature.new_tensor(slip) + (views == FEATURE) * feature
        )

    def slip_variance(self, values: Mapping[str, Tensor]) -> Tensor:
        return (self.views(values) == SLIP) * self.size.square()

    def features(self, values: Mapping[str, Tensor], points: Tensor) -> Tensor:
        """The bumps at one standard deviation, (draws, outputs, points, doubts)."""
        squares = (points[:, None, : self._centres.shape[1]] - self._centres).square().sum(-1)
        shapes = (-0.5 * squares / values["doubt_width"][:, None].square()).clamp(min=-60).exp()
        heights = (self.views(values) == FEATURE) * self.size
        return (heights[:, None] * shapes)[:, None] * self._own_output

    def shares(self, values: Mapping[str, Tensor]) -> Array:
        """The share of the draws that take each view, (doubts, 3)."""
        return torch.nn.functional.one_hot(self.views(values), 3).double().mean(0).cpu().numpy()
