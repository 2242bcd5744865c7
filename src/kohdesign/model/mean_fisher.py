"""The mean term of the Fisher information by finite differences, for any surrogate or response."""

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.runtime import tensor

_STEP = 1e-4  # of a parameter's range, towards its middle


class MeanFisher:
    """∂μᵀ Σ⁻¹ ∂μ, summed over a chunk of draws, in the units of `Fisher`."""

    def __init__(self, conditional: Conditional, selected: Tensor) -> None:
        """`selected` are settings that count as measured."""
        self.conditional, self.selected = conditional, selected
        slopes = self._slopes(conditional.measured.points)[:, conditional.observations.index]
        self._measured = conditional.whitening.mT @ slopes

    def _slopes(self, points: Tensor) -> Tensor:
        """∂μ/∂θ of the surrogate's mean, (draws, outputs · points, parameters)."""
        surrogate = self.conditional.process.surrogate
        parameters, axes = (
            self.conditional.process.values["parameters"],
            surrogate.scaling.parameters,
        )
        steps = torch.where(parameters < 0.5, _STEP, -_STEP).to(parameters.dtype)
        moved = torch.cat([parameters[None], parameters + steps.diag_embed().transpose(0, 1)])
        means = (
            surrogate.at(points, moved.flatten(0, 1)).mean.flatten(1).unflatten(0, moved.shape[:2])
        )
        ends = (axes.user(each.cpu().numpy()) for each in (parameters + steps, parameters))
        changes = tensor((next(ends) - next(ends)) / axes.units, surrogate.device)
        return ((means[1:] - means[0]).permute(1, 2, 0) / changes[:, None]).nan_to_num()

    def _selected_terms(self) -> tuple[Prediction, Tensor, Tensor]:
        """The selected settings' prediction, its Cholesky factor, and their whitened slopes."""
        taken = self.conditional.at(self.selected)
        factor = linalg.cholesky(self.conditional.joint(taken))
        own = self._slopes(taken.sites.points) - taken.explained @ self._measured
        return taken, factor, linalg.whiten(factor, own)

    def observed(self) -> Tensor:
        """The information in the measured and selected settings, (parameters, parameters)."""
        parts = [self._measured, *([self._selected_terms()[2]] if len(self.selected) else [])]
        white = torch.cat(parts, 1)
        return (white.mT @ white).sum(0)

    def added(self, settings: Tensor) -> Tensor:
        """What one more experiment at each setting adds, (settings, parameters, parameters)."""
        conditional, width = self.conditional, self.conditional.outputs
        new = conditional.at(settings)
        shift = self._slopes(new.sites.points) - new.explained @ self._measured
        variance = conditional.pointwise(new)
        if len(self.selected):
            taken, factor, own = self._selected_terms()
            cross = linalg.whiten(factor, conditional.covariance(taken, new)).mT
            shift = shift - cross @ own
            variance = variance - linalg.point_products(cross, cross, width)
        white = linalg.whiten(linalg.cholesky(variance), linalg.by_point(shift, width))
        return (white.mT @ white).sum(0)
