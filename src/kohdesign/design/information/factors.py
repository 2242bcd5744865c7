"""The targets, factorised once for each draw, and candidates regressed on them.

With Σ* = L Lᵀ, z = L⁻¹ (y* − μ*) is standard normal. The selected settings, whitened to e, have
cov(z, e) = U. A selection leaves the means alone, so it is the condition e = 0, which changes
z's covariance to I − U Uᵀ = (I + V Vᵀ)⁻¹. L is never touched again.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from kohdesign.design.information.pooling import Targets
from kohdesign.design.memory import ChunkCache, budget, require_memory
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import chunk_length, chunks

HEAD = 48  # how many of the targets' values are weighed under every draw
# Shares of the budget: for one draw, and for a chunk, whose temporaries are several times its size.
_DRAW_SHARE, _CHUNK_SHARE = 0.45, 0.01


@dataclass(frozen=True)
class Leading:
    """The marginal covariance of the first of the targets' values, after the selections."""

    v: Tensor  # (draws, values, p · selected): U M⁻ᵀ
    rest: Tensor  # M, with M Mᵀ = I − Uᵀ U
    half_logdet: Tensor  # (draws,), of their covariance


@dataclass
class Columns:
    """The candidates' moments before any selection."""

    prediction: Prediction
    variance: Tensor  # (draws, candidates, p, p)
    cross: Tensor  # (draws, p · candidates, n): the covariance with z
    residual: Tensor  # as `variance`, given z
    latest: "Regressed | None" = None  # these candidates after so many `selections`
    selections: int = 0


@dataclass(frozen=True)
class Regressed:
    """Candidates after the selections. Given z, their mean is mean + (cross − shift Vᵀ) z."""

    mean: Tensor  # (draws, p · candidates)
    variance: Tensor
    cross: Tensor
    shift: Tensor  # (draws, p · candidates, p · selected)
    residual: Tensor


def _ordered(values: Tensor, order: Tensor) -> Tensor:
    """values[..., order], by the quicker route."""
    return values.gather(-1, order.expand(values.shape))


class Factor:
    """The Cholesky factor L and the selections' U, for one chunk of draws."""

    def __init__(self, conditional: Conditional, targets: Targets) -> None:
        self.conditional, self.outputs = conditional, conditional.outputs
        self._targets, self._order = conditional.at(targets.points), targets.order
        self.mean = self._targets.mean[:, self._order]
        covariance = targets.covariance(conditional, self._targets)
        self.lower = linalg.cholesky(
            _ordered(covariance.flatten(1), targets.pairs).view_as(covariance)
        )
        self.count = 0  # of selected settings
        self._adopt(self.mean.new_zeros(*self.mean.shape, 0))

    def _adopt(self, u: Tensor) -> None:
        self.u = u
        self._leading: dict[int, Leading] = {}
        self.whole = self.leading(u.shape[1])

    def _cross(self, prediction: Prediction) -> Tensor:
        covariance = _ordered(self.conditional.covariance(prediction, self._targets), self._order)
        return linalg.whiten(self.lower, covariance.mT).mT

    def select(self, settings: Tensor) -> None:
        """Condition on `settings`, which are all those selected so far."""
        if len(settings) != self.count:
            self.count, self._selected = len(settings), self.conditional.at(settings)
            self._own = linalg.cholesky(self.conditional.joint(self._selected))
            self._adopt(linalg.whiten(self._own, self._cross(self._selected)).mT.contiguous())

    def leading(self, count: int) -> Leading:
        if count not in self._leading:
            u = self.u[:, :count]
            rest = linalg.cholesky(linalg.eye_like(u) - u.mT @ u)
            half_logdet = linalg.half_logdet(self.lower[:, :count, :count])
            v = linalg.whiten(rest, u.mT).mT.contiguous()
            self._leading[count] = Leading(v, rest, half_logdet + linalg.half_logdet(rest))
        return self._leading[count]

    @cached_property
    def _head(self) -> tuple[Tensor, Tensor]:
        inverse = linalg.invert_factor(self.lower[:, :HEAD, :HEAD])
        return inverse, inverse.mT @ inverse

    def head_precision(self) -> Tensor:
        inverse, before = self._head
        added = self.leading(inverse.shape[-1]).v.mT @ inverse
        return torch.baddbmm(before, added.mT, added)

    def columns(self, candidates: Tensor) -> Columns:
        prediction = self.conditional.at(candidates)
        variance, cross = self.conditional.pointwise(prediction), self._cross(prediction)
        return Columns(prediction, variance, cross, self._less(variance, cross))

    def regressed(self, columns: Columns) -> Regressed:
        mean, variance, cross = columns.prediction.mean, columns.variance, columns.cross
        if not self.count:
            return Regressed(mean, variance, cross, cross[..., :0], columns.residual)
        covariance = self.conditional.covariance(self._selected, columns.prediction)
        shared = linalg.whiten(self._own, covariance)
        shift = linalg.whiten(self.whole.rest, shared - (cross @ self.u).mT).mT
        residual = self._less(columns.residual, shift)
        return Regressed(mean, self._less(variance, shared.mT), cross, shift, residual)

    def _less(self, variance: Tensor, explained: Tensor) -> Tensor:
        if self.outputs <= 2:
            return variance - linalg.point_products(explained, explained, self.outputs)
        rows = linalg.by_point(explained, self.outputs).contiguous()
        return variance - rows @ rows.mT


class Factors:
    """The `Factor` of each chunk of draws, cached within `share` of the memory budget."""

    def __init__(self, posterior: Posterior, targets: Targets, width: int, share: float) -> None:
        """The chunks are sized for panels of `width` candidates."""
        self.posterior, self.targets, self.size = posterior, targets, len(targets.order)
        own = self.numbers(len(targets.points)) + 2 * min(self.size, HEAD) ** 2
        numbers = own + self.numbers(width)
        require_memory(posterior, numbers, _DRAW_SHARE)
        length = chunk_length(numbers, targets.points.device, 1 << 22)
        self.length = max(1, min(length, budget(posterior, _CHUNK_SHARE) // numbers))
        self._kept = ChunkCache[Factor](budget(posterior, share), own)
        self.selected = targets.points[:0]

    def numbers(self, settings: int) -> int:
        """The size of one draw's arrays for so many candidates, or targets."""
        posterior = self.posterior
        values, model = settings * posterior.width, posterior.model
        entries = len(posterior.observations)
        points = values // model.outputs + len(posterior.observations.settings)
        each = self.size + entries + 2 * posterior.width + model.outputs * 8
        return values * each + points * model.surrogate.numbers_per_point + entries**2

    def select(self, setting: Tensor) -> None:
        self.selected = torch.cat([self.selected, setting[None]])

    def _factor(self, draws: slice) -> Factor:
        return Factor(self.posterior.experiments(draws), self.targets)

    def __iter__(self) -> Iterator[tuple[slice, Factor]]:
        for draws in chunks(len(self.posterior), self.length):
            factor = self._kept.get(draws, self._factor, draws)
            factor.select(self.selected)
            yield draws, factor


class Panel:
    """Some candidates regressed on every chunk's factor, cached within `share` of the budget."""

    def __init__(self, factors: Factors, candidates: Tensor, share: float) -> None:
        self.factors, self.candidates = factors, candidates
        room = budget(factors.posterior, share)
        self._kept = ChunkCache[Columns](room, factors.numbers(len(candidates)))

    def __iter__(self) -> Iterator[tuple[slice, Factor, Regressed]]:
        for draws, factor in self.factors:
            columns = self._kept.get(draws, factor.columns, self.candidates)
            if columns.latest is None or columns.selections != factor.count:
                columns.latest, columns.selections = factor.regressed(columns), factor.count
            yield draws, factor, columns.latest
