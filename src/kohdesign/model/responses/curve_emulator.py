"""The surrogate for a simulator of curves: an emulator of the principal components' weights.

curve(x, θ, t) = mean(t) + Σₖ coefficientₖ(x, θ) · componentₖ(t) (Higdon and co-authors, 2008).
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.emulator import Emulator
from kohdesign.model.emulator_model import ridges
from kohdesign.model.responses.basis import UNKNOWN, Basis
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import Scaling
from kohdesign.model.surrogate import Simulated

_FEW_SETTINGS = 24  # up to here, one product with a matrix of mostly zeros beats picking columns


@dataclass(frozen=True, kw_only=True)
class _Curves(Simulated):
    """Simulated curves. The lists have a row for each distinct setting, which many points share."""

    setting: Tensor  # (outputs · points,)
    components: Tensor  # (outputs · points, components)


def _combined(coefficients: Tensor, setting: Tensor, components: Tensor) -> Tensor:
    """Σₖ coefficientₖ · componentₖ at each point, from each `setting`'s coefficients."""
    return torch.einsum("dkn,onk->don", linalg.columns(coefficients, setting), components)


class CurveEmulator:
    """A `Surrogate` whose points are the inputs and then the position along the curve."""

    def __init__(self, coefficients: Emulator, basis: Basis, scaling: Scaling) -> None:
        self.coefficients, self.scaling, self.device = coefficients, scaling, coefficients.device
        self.nodes, self._curves = (
            tensor(basis.nodes, self.device),
            tensor(basis.curves, self.device),
        )
        parts = (basis.mean[..., None], basis.left_over[..., None], basis.components)
        self._table = torch.cat([tensor(part, self.device) for part in parts], -1)
        self.runs = self._curves.nan_to_num().amin(2)
        self.component_variances = self._table[..., 2:].square().mean((0, 1))
        self.variance = (self._table[..., 2:].square() @ coefficients.variance).amax(1)
        # What a coefficient's nugget holds is part of the simulator, and so of the error.
        self._ridges = ridges(coefficients.values)[0]
        self.numbers_per_point = coefficients.numbers_per_point // 8

    def _interpolated(self, positions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The mean, the variance left over and the components, each (outputs, points, …)."""
        inside = positions.clamp(self.nodes[0], self.nodes[-1])
        above = torch.searchsorted(self.nodes, inside)
        below = (above - 1).clamp(min=0)
        share = (inside - self.nodes[below]) / (self.nodes[above] - self.nodes[below]).clamp(
            min=1e-300
        )
        values = self._table[:, below].lerp(self._table[:, above], share[:, None])
        # Past the runs' end the curve is not continued: it is unknown within a few hundredths.
        beyond = (25 * (positions - inside).abs()).clamp(max=1).square()
        return values[..., 0], values[..., 1] + UNKNOWN * beyond, values[..., 2:]

    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        mean, _, components = self._interpolated(points[:, -1])
        settings, setting = linalg.distinct(points[:, :-1])
        return mean + _combined(self.coefficients.mean(settings, parameters), setting, components)

    def at(self, points: Tensor, parameters: Tensor) -> Simulated:
        mean, left_over, components = self._interpolated(points[:, -1])
        settings, setting = linalg.distinct(points[:, :-1])
        found = self.coefficients.at(settings, parameters)
        return _Curves(
            mean + _combined(found.mean, setting, components),
            found.embedded,
            found.explained,
            left_over,
            setting=setting.repeat(len(components)),
            components=components.flatten(0, 1),
        )

    def mean_of_runs(self, runs: Tensor, positions: Tensor) -> Tensor:
        """The mean curves, (runs, positions, outputs), at rows of inputs and parameters."""
        mean, _, components = self._interpolated(positions)
        coefficients = self.coefficients.mean_of_runs(runs)
        return mean.T + torch.einsum("rk,onk->rno", coefficients, components)

    def _between_settings(self, left: Simulated, right: Simulated) -> Tensor:
        """Each coefficient's covariance, (draws, left settings, components, right settings)."""
        parts = []
        for k, variance in enumerate(self.coefficients.variance):
            prior = self.coefficients.kernel(left.embedded[k], right.embedded[k])
            prior = variance * (prior + self._ridges[k] * (prior > 1 - 1e-12))
            parts.append(prior - variance * left.explained[k] @ right.explained[k].mT)
        return torch.stack(parts, 2)

    def add_covariance(self, total: Tensor, left: Simulated, right: Simulated) -> None:
        assert isinstance(left, _Curves) and isinstance(right, _Curves)
        if not total.numel():
            return
        if len(left.embedded[0]) < len(right.embedded[0]):
            total, left, right = total.mT, right, left
        rows = self._between_settings(left, right)[:, left.setting] * left.components[..., None]
        if len(right.embedded[0]) > _FEW_SETTINGS:
            for each, component in zip(rows.unbind(2), right.components.T, strict=True):
                total.addcmul_(linalg.columns(each, right.setting), component.contiguous())
            return
        own = torch.nn.functional.one_hot(right.setting, len(right.embedded[0]))
        columns = right.components[..., None] * own[:, None]
        total += rows.flatten(2) @ columns.flatten(1).T

    def pointwise(self, simulated: Simulated) -> Tensor:
        assert isinstance(simulated, _Curves)
        explained = torch.stack([torch.linalg.vecdot(e, e) for e in simulated.explained], -1)
        variances = self.coefficients.variance * (1 + self._ridges - explained)
        outputs, points = simulated.mean.shape[1:]
        components = simulated.components.view(outputs, points, -1)
        products = components[:, None] * components
        return torch.einsum("dnk,abnk->dnab", variances[:, simulated.setting[:points]], products)

    def leave_one_out(self) -> tuple[Tensor, Tensor, Tensor]:
        """Values, means and sds at a few positions of each run; NaN where it has no value."""
        model = self.coefficients.model
        _, mean, sd = self.coefficients.leave_one_out()
        nodes = (
            torch.linspace(0, len(self.nodes) - 1, 12, device=self.device).long().unique()[1:-1:2]
        )
        nodes = nodes if len(nodes) else nodes.new_zeros(1)
        table, actual = self._table[:, nodes], self._curves[model.rows][..., nodes]
        mean = table[..., 0] + torch.einsum("rk,onk->ron", mean, table[..., 2:])
        variance = table[..., 1] + torch.einsum("rk,onk->ron", sd.square(), table[..., 2:].square())
        actual, mean, variance = (each.mT.flatten(0, 1) for each in (actual, mean, variance))
        return actual, mean, variance.sqrt()
