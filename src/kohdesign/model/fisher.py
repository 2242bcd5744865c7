"""Fisher information of the calibration parameters, summed over a chunk of draws.

Derivatives are with respect to each parameter in the user's units, divided by its axis's unit.
Arrays of derivatives have the parameter as their first dimension.
"""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional
from kohdesign.model.emulator import Emulator
from kohdesign.model.observations import Observations
from kohdesign.model.process import Process, Sites
from kohdesign.model.runtime import tensor

_STEP = 1e-5


@dataclass(frozen=True)
class _Slopes:
    """Derivatives of the fields of `Sites` that depend on the parameters."""

    mean: Tensor
    explained: list[Tensor]
    # The discrepancy may depend on the mean in several ways, so it is differenced: these are the
    # sites a step up and a step down each parameter.
    stepped: list[tuple[Sites, Sites]]


class Fisher:
    """The exact information under an emulator: both the mean and the covariance depend on θ."""

    def __init__(self, process: Process, observations: Observations) -> None:
        self.process, self.outputs = process, process.outputs
        assert isinstance(process.surrogate, Emulator)
        self.terms, self.index = process.surrogate.terms, observations.index
        self.conditional = conditional = Conditional(process, observations)
        self.measured = conditional.measured
        self.measured_slopes = self._slopes(observations.settings, self.measured)
        whitening = conditional.whitening
        # L⁻¹ ∂μo and L⁻¹ ∂Σoo L⁻ᵀ
        self.mean_slope = whitening.mT @ self.measured_slopes.mean[..., self.index, None]
        slope = self._covariance_slope(self.measured, self.measured_slopes)[..., self.index, :]
        self.covariance_slope = whitening.mT @ slope @ whitening

    def _slopes(self, points: Tensor, sites: Sites) -> _Slopes:
        process, device = self.process, points.device
        parameters = process.values["parameters"]
        axes = process.surrogate.scaling.parameters
        logarithmic = torch.tensor([axis.log for axis in axes], device=device)
        offsets = tensor([axis.offset for axis in axes], device)
        log_values = offsets + tensor(axes.units, device) * parameters
        per_unit = torch.where(logarithmic, (-log_values).exp(), 1.0).T[..., None, None]
        means, explained = [], []
        for term, embedded in zip(self.terms, sites.simulated.embedded, strict=True):
            to_runs = term.geometry.to_runs_slope(embedded, parameters, per_unit)
            means.append(to_runs @ term.weights)
            explained.append(term.explained(to_runs))
        mean = sum(means[1:], means[0]).mT.flatten(2)

        def moved(change: Tensor) -> Sites:
            shifted = (sites.mean + change).view_as(sites.simulated.mean)
            return process.sites(points, replace(sites.simulated, mean=shifted))

        varies = process.terms.form or process.terms.proportional
        steps = list(_STEP * mean) if varies else []
        return _Slopes(mean, explained, [(moved(step), moved(-step)) for step in steps])

    def _covariance_slope(self, sites: Sites, slopes: _Slopes) -> Tensor:
        """∂Σ between the sites and the observations."""
        process, measured, other = self.process, self.measured, self.measured_slopes
        parts = [
            linalg.kron(-term.covariance, da @ b.mT + a @ db.mT)
            for term, a, da, b, db in zip(
                self.terms,
                *(sites.simulated.explained, slopes.explained),
                *(measured.simulated.explained, other.explained),
                strict=True,
            )
        ]
        if slopes.stepped:
            changes = [
                process.discrepancy(up, other_up) - process.discrepancy(down, other_down)
                for (up, down), (other_up, other_down) in zip(
                    slopes.stepped, other.stepped, strict=True
                )
            ]
            parts.append(torch.stack(changes) / (2 * _STEP))
        return sum(parts[1:], parts[0])[..., self.index]

    def _products(self, left: Tensor, right: Tensor) -> Tensor:
        """`linalg.point_products` with a leading dimension on the left."""
        return torch.stack([linalg.point_products(each, right, self.outputs) for each in left])

    def _half_pointwise_slope(self, sites: Sites, slopes: _Slopes) -> Tensor:
        """H with ∂Σcc = H + Hᵀ at each point."""
        terms = zip(self.terms, sites.simulated.explained, slopes.explained, strict=True)
        parts = [-torch.linalg.vecdot(da, a)[..., None, None] * t.covariance for t, a, da in terms]
        if slopes.stepped:
            at = self.process.pointwise_discrepancy
            changes = [at(up) - at(down) for up, down in slopes.stepped]
            parts.append(torch.stack(changes) / (4 * _STEP))
        return sum(parts[1:], parts[0])

    def observed(self) -> Tensor:
        """The measurements' information, (parameters, parameters).

        I_ab = ∂_aμᵀ Σ⁻¹ ∂_bμ + ½ tr(Σ⁻¹ ∂_aΣ Σ⁻¹ ∂_bΣ) (Mardia and Marshall, 1984).
        """
        mean, covariance = self.mean_slope.flatten(1), self.covariance_slope.flatten(1)
        return mean @ mean.T + 0.5 * covariance @ covariance.T

    def added(self, points: Tensor) -> Tensor:
        """What one more measurement at each point adds, (points, parameters, parameters).

        By the chain rule this is the information in y_c given the observed y_o. With
        A = Σco Σoo⁻¹, R = Σcc − A Σoc, u = ∂μc − A ∂μo and G = ∂Σco − A ∂Σoo, it is
        u_aᵀ R⁻¹ u_b + tr(R⁻¹ G_a Σoo⁻¹ G_bᵀ) + ½ tr(R⁻¹ ∂_aR R⁻¹ ∂_bR).
        """
        prediction = self.conditional.at(points)
        sites, explained = prediction.sites, prediction.explained
        slopes = self._slopes(points, sites)
        cross = self._covariance_slope(sites, slopes) @ self.conditional.whitening
        shift = slopes.mean[..., None] - explained @ self.mean_slope
        turn = cross - explained @ self.covariance_slope
        half = self._half_pointwise_slope(sites, slopes) - 0.5 * self._products(
            cross + turn, explained
        )
        inverse = linalg.invert_factor(linalg.cholesky(self.conditional.pointwise(prediction)))
        spread = linalg.small_product(linalg.small_product(inverse, half + half.mT), inverse.mT)
        rows = (
            torch.cat([shift, turn], -1).unflatten(2, (self.outputs, len(points))).transpose(2, 3)
        )
        white = torch.cat([linalg.small_product(inverse, rows), spread * 0.5**0.5], -1)
        white = white.permute(2, 0, 1, 3, 4).flatten(2)
        return white @ white.mT
