"""A whole curve as one experiment: its values at a few positions are the criteria's outputs."""

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.effects.curve_deviation import deviation_covariance
from kohdesign.model.process import Sites
from kohdesign.model.responses.ends import CurveEnds
from kohdesign.model.runtime import tensor

_SETTINGS_AT_ONCE = 12


def at_positions(settings: Tensor, positions: Tensor, ends: CurveEnds | None = None) -> Tensor:
    """Every setting at the first of `positions` (count, columns), then at the second, and so on.

    With `ends`, a position is a share of each setting's own curve, as far as all its outputs go.
    """
    column = positions.repeat_interleave(len(settings), 0)
    if ends is not None:
        lengths = ends.at(settings.cpu().numpy()).min(1, initial=1.0)
        column = column * tensor(lengths, settings.device).repeat(len(positions))[:, None]
    return torch.cat([settings.repeat(len(positions), 1), column], 1)


class CurveConditional(Conditional):
    """A `Conditional` that takes settings, and predicts each one's curve at `positions`.

    The value at a position is as precise as the mean of `count` measured points.
    """

    def __init__(
        self, plain: Conditional, positions: Tensor, count: float, ends: CurveEnds | None
    ) -> None:
        vars(self).update(vars(plain))  # it is conditioned on the same
        process = plain.process
        self.positions, self.count, self.ends = positions, count, ends
        self.outputs = process.outputs * len(positions)
        deviation = deviation_covariance(process.values, positions)
        identity = linalg.eye_like(process.output_covariance)
        blocks = deviation[:, :, :, None, :] * identity[:, None, :, None]
        self._deviation = blocks.flatten(1, 2).flatten(2, 3)

    def mean(self, points: Tensor) -> Tensor:
        return super().mean(at_positions(points, self.positions, self.ends))

    def at(self, points: Tensor) -> Prediction:
        return super().at(at_positions(points, self.positions, self.ends))

    def _white_noise(self, sites: Sites) -> Tensor:
        return sites.noise / self.count + sites.jitter

    def _with_noise(self, covariance: Tensor, sites: Sites) -> Tensor:
        linalg.diagonal(covariance).add_(self._white_noise(sites))
        settings = len(sites) // len(self.positions)
        linalg.add_kron(covariance, self._deviation, linalg.eye_like(covariance[:, :, :settings]))
        return covariance

    def joint(self, prediction: Prediction) -> Tensor:
        return self._with_noise(self.covariance(prediction, prediction), prediction.sites)

    def pointwise(self, prediction: Prediction) -> Tensor:
        settings = prediction.sites.points[: len(prediction.sites) // len(self.positions), :-1]
        priors = []
        for some in settings.split(_SETTINGS_AT_ONCE):
            sites = self.process.at(at_positions(some, self.positions, self.ends))
            joint = self._with_noise(self.process.covariance(sites, sites), sites)
            blocks = joint.view(-1, self.outputs, len(some), self.outputs, len(some))
            priors.append(blocks.diagonal(dim1=2, dim2=4).permute(0, 3, 1, 2))
        explained = linalg.by_point(prediction.explained, self.outputs)
        return torch.cat(priors, 1) - explained @ explained.mT
