"""The physical process before any measurement, for a batch of draws."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.covariances import lengthscale_sets, output_factor
from kohdesign.model.kernels import MATERN32, MATERN52
from kohdesign.model.observations import EXACT
from kohdesign.model.surrogate import Simulated

if TYPE_CHECKING:
    from kohdesign.model.koh import Model


@dataclass(frozen=True)
class Sites:
    """Points, with all that covariances between them need."""

    points: Tensor  # (points, columns)
    mean: Tensor  # (draws, outputs · points)
    noise: Tensor  # (draws, outputs · points): the variance of one measured value
    jitter: Tensor  # (draws, outputs · points)
    simulated: Simulated
    embedded: list[Tensor]  # for each set of lengthscales, (draws, points, features)
    size: Tensor | None  # (draws, outputs · points, features)
    basis: Tensor | None  # the same: functions that the discrepancy adds with N(0, 1) weights

    def __len__(self) -> int:
        return len(self.points)


def along_curve(embedded: Tensor) -> Tensor:
    return MATERN32(embedded, embedded)


class Process:
    def __init__(self, model: "Model", values: dict[str, Tensor]) -> None:
        self.model, self.values = model, values
        factor = output_factor(values)
        self.output_covariance = factor @ factor.mT
        self.noise = values["noise_sd"].square() + EXACT  # (draws, outputs)

    def at(self, points: Tensor, frozen: Simulated | None = None) -> Sites:
        model = self.model
        simulated = model.emulator.at(points, self.values["parameters"], frozen)
        variance = self.values["amplitude"].square()[..., None].expand_as(simulated.mean)
        size = None
        if model.form is not None:
            size = model.form.features(self.values, points, simulated.mean)
            variance = variance * size.square().sum(-1)
            size = size.flatten(1, 2)
        variance = (variance + model.emulator.variance[:, None]).flatten(1)
        basis = self._basis(points)
        if basis is not None:
            variance = variance + torch.linalg.vecdot(basis, basis)
        return Sites(
            points=points,
            mean=simulated.mean.flatten(1),
            noise=self._noise_at(simulated.mean).flatten(1),
            jitter=(linalg.JITTER * variance.view_as(simulated.mean) + simulated.left_over).flatten(
                1
            ),
            simulated=simulated,
            embedded=[model.kernel.embed(points, each) for each in lengthscale_sets(self.values)],
            size=size,
            basis=basis,
        )

    def _noise_at(self, simulated: Tensor) -> Tensor:
        """The floor is constant in the user's units, so it follows the scale's slope."""
        noise = self.noise[..., None].expand_as(simulated)
        if "noise_floor" not in self.values:
            return noise
        floors = []
        for k, axis in enumerate(self.model.scaling.outputs.each):
            shift = (
                (axis.unit * simulated[:, k]).clamp(-30, 30)
                if axis.log or axis.logit
                else 0 * simulated[:, k]
            )
            slope = (-shift).exp()
            if axis.logit:
                slope = (((axis.offset + shift) / 2).cosh() / math.cosh(axis.offset / 2)).square()
            floors.append((self.values["noise_floor"][:, k, None] * slope).clamp(max=1 / axis.unit))
        return noise + torch.stack(floors, 1).square()

    def _basis(self, points: Tensor) -> Tensor | None:
        """Each output's constant and linear terms, and the features that doubts may be."""
        parts = []
        if "constant_sd" in self.values:
            constant, linear = (self.values[k].diag_embed() for k in ("constant_sd", "linear_sd"))
            slopes = (2 * points - 1) / math.sqrt(max(1, points.shape[1]))
            parts.append(constant[:, :, None].expand(-1, -1, len(points), -1))
            parts.append((linear[:, :, None, :, None] * slopes[:, None]).flatten(3))
        if self.model.doubts is not None:
            parts.append(self.model.doubts.features(self.values, points))
        return torch.cat(parts, -1).flatten(1, 2) if parts else None

    def stationary(self, left: Sites, right: Sites) -> Tensor:
        """The covariance of the discrepancy's kernel at a constant size."""
        correlations = list(map(self.model.kernel, left.embedded, right.embedded))
        if len(correlations) == 1:
            total = linalg.kron(self.output_covariance, correlations[0])
        else:
            total = left.mean.new_zeros(*left.mean.shape, right.mean.shape[1])
            for output, correlation in enumerate(correlations):
                linalg.add_kron(total, self.output_covariance, correlation, output)
        if "level_amplitude" in self.values:
            linalg.add_kron(total, self._level_covariance, self._level_correlation(left, right))
        return total

    @property
    def _level_covariance(self) -> Tensor:
        """Of the part of a curve's discrepancy that is the same all along it."""
        return (
            self.values.get("level_amplitude", torch.zeros_like(self.noise)).square().diag_embed()
        )

    def _level_correlation(self, left: Sites, right: Sites) -> Tensor:
        (a, of_left), (b, of_right) = (
            each.points[:, :-1].unique(dim=0, return_inverse=True) for each in (left, right)
        )
        lengths = self.values["level_lengthscale"][:, None]
        return MATERN52(a / lengths, b / lengths)[:, of_left].index_select(2, of_right)

    def discrepancy(self, left: Sites, right: Sites) -> Tensor:
        covariance = self.stationary(left, right)
        if left.size is not None and right.size is not None:
            if left.size.shape[-1] == 1:
                covariance = covariance.mul_(left.size).mul_(right.size.mT)
            else:
                covariance = covariance * (left.size @ right.size.mT)
        if left.basis is not None and right.basis is not None:
            covariance.baddbmm_(left.basis, right.basis.mT)
        return covariance

    def covariance(self, left: Sites, right: Sites) -> Tensor:
        """Without noise, (draws, outputs · left points, outputs · right points)."""
        total = self.discrepancy(left, right)
        self.model.emulator.add_covariance(total, left.simulated, right.simulated)
        return total

    def pointwise_discrepancy(self, sites: Sites) -> Tensor:
        outputs = self.model.outputs
        covariance = (self.output_covariance + self._level_covariance)[:, None].expand(
            -1, len(sites), -1, -1
        )
        if sites.size is not None:
            covariance = covariance * linalg.point_products(sites.size, sites.size, outputs)
        if sites.basis is not None:
            covariance = covariance + linalg.point_products(sites.basis, sites.basis, outputs)
        return covariance

    def pointwise(self, sites: Sites) -> Tensor:
        """The outputs' covariance at each point, without noise: (draws, points, p, p)."""
        return self.pointwise_discrepancy(sites) + self.model.emulator.pointwise(sites.simulated)

    def measurement_noise(self, sites: Sites) -> Tensor:
        """The variance that a new measurement adds, (draws, outputs · points)."""
        return sites.noise + sites.jitter

    @property
    def batch_variance(self) -> Tensor:
        """Of a batch's offset, (draws, outputs)."""
        return self.values.get("batch_sd", torch.zeros_like(self.noise)).square()

    @property
    def deviation_variance(self) -> Tensor:
        """Of one measured curve's smooth deviation from the process, (draws, outputs)."""
        return self.values.get("deviation_sd", torch.zeros_like(self.noise)).square()

    def deviation(self, positions: Tensor) -> Tensor:
        """Its correlation between positions: (draws, positions, positions)."""
        return along_curve((positions / self.values["deviation_lengthscale"])[..., None])
