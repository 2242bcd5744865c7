"""The real process before any measurement: simulator + discrepancy, under a chunk of draws.

It is a Gaussian process with the surrogate's mean. Its covariance is the surrogate's own, plus the
discrepancy's: (B ⊗ k(x, x′)) · a(x) · a(x′) + h(x) · h(x′), where B is the covariance between the
outputs, k the kernel, a the amplitude's features, and h the basis of the trend and the effects.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.amplitude import Form
from kohdesign.model.covariances import lengthscale_sets, output_factor
from kohdesign.model.effects.effect import Effect
from kohdesign.model.kernels import MATERN52, Kernel
from kohdesign.model.noise import Noise
from kohdesign.model.output_dependence import OutputsAsInputs, Proportional
from kohdesign.model.surrogate import Simulated, Surrogate


@dataclass(frozen=True)
class Terms:
    """The parts of the model, which the draws' values complete."""

    surrogate: Surrogate
    kernel: Kernel  # the discrepancy's
    form: Form | None  # how its amplitude varies
    proportional: Proportional | None
    outputs_as_inputs: OutputsAsInputs | None
    noise: Noise
    effects: tuple[Effect, ...]


@dataclass(frozen=True)
class Sites:
    """Points, with all that covariances between them need."""

    points: Tensor  # (points, columns)
    mean: Tensor  # (draws, outputs · points)
    noise: Tensor  # (draws, outputs · points): the variance of one measured value
    jitter: Tensor  # (draws, outputs · points)
    simulated: Simulated
    embedded: list[Tensor]  # for each set of lengthscales, (draws, points, features)
    amplitude: Tensor | None  # a(x), (draws, outputs · points, features)
    basis: Tensor | None  # the same: functions that the discrepancy adds with N(0, 1) weights

    def __len__(self) -> int:
        return len(self.points)


class Process:
    """The prior mean and covariance of the real process, given each draw's `values`."""

    def __init__(self, terms: Terms, values: dict[str, Tensor]) -> None:
        self.terms, self.values, self.surrogate = terms, values, terms.surrogate
        self.outputs = len(terms.surrogate.scaling.outputs)
        factor = output_factor(values)
        self.output_covariance = factor @ factor.mT
        self._zeros = torch.zeros_like(values["amplitude"])  # (draws, outputs)

    def at(self, points: Tensor) -> Sites:
        """Evaluate all that depends on single points, (points, columns)."""
        return self.sites(points, self.surrogate.at(points, self.values["parameters"]))

    def sites(self, points: Tensor, simulated: Simulated) -> Sites:
        """`at`, for given values of the surrogate."""
        terms, values = self.terms, self.values
        variance = values["amplitude"].square()[..., None].expand_as(simulated.mean)
        amplitude, trend = None, self._trend(points)
        if terms.form is not None:
            amplitude = terms.form.features(values, points, simulated.mean)
        if terms.proportional is not None:
            factor = terms.proportional.factor(values, simulated.mean)[..., None]
            amplitude = factor if amplitude is None else amplitude * factor
            trend = [factor * each for each in trend]
        if amplitude is not None:
            variance = variance * amplitude.square().sum(-1)
            amplitude = amplitude.flatten(1, 2)
        embedded = [terms.kernel.embed(points, each) for each in lengthscale_sets(values)]
        if terms.outputs_as_inputs is not None:
            further = terms.outputs_as_inputs.embed(values, simulated.mean)
            embedded = [torch.cat([each, further], -1) for each in embedded]
        added = (effect.basis(values, points) for effect in terms.effects)
        parts = [*trend, *(each for each in added if each is not None)]
        basis = torch.cat(parts, -1).flatten(1, 2) if parts else None
        variance = (variance + self.surrogate.variance[:, None]).flatten(1)
        if basis is not None:
            variance = variance + torch.linalg.vecdot(basis, basis)
        jitter = linalg.JITTER * variance.view_as(simulated.mean) + simulated.left_over
        return Sites(
            points=points,
            mean=simulated.mean.flatten(1),
            noise=terms.noise.variance(values, simulated.mean).flatten(1),
            jitter=jitter.flatten(1),
            simulated=simulated,
            embedded=embedded,
            amplitude=amplitude,
            basis=basis,
        )

    def _trend(self, points: Tensor) -> list[Tensor]:
        """Each output's constant and its linear terms, (draws, outputs, points, functions)."""
        if "constant_sd" not in self.values:
            return []
        constant, linear = (self.values[k].diag_embed() for k in ("constant_sd", "linear_sd"))
        slopes = (2 * points - 1) / math.sqrt(max(1, points.shape[1]))
        return [
            constant[:, :, None].expand(-1, -1, len(points), -1),
            (linear[:, :, None, :, None] * slopes[:, None]).flatten(3),
        ]

    def stationary(self, left: Sites, right: Sites) -> Tensor:
        """The covariance of the discrepancy's kernel at a constant amplitude."""
        correlations = list(map(self.terms.kernel, left.embedded, right.embedded))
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
        """The outputs' covariance in the part of a curve's discrepancy that shifts it whole."""
        return self.values.get("level_amplitude", self._zeros).square().diag_embed()

    def _level_correlation(self, left: Sites, right: Sites) -> Tensor:
        (a, of_left), (b, of_right) = (linalg.distinct(k.points[:, :-1]) for k in (left, right))
        lengths = self.values["level_lengthscale"][:, None]
        return linalg.columns(MATERN52(a / lengths, b / lengths), of_right).index_select(1, of_left)

    def discrepancy(self, left: Sites, right: Sites) -> Tensor:
        """The discrepancy's part of `covariance`."""
        covariance = self.stationary(left, right)
        if left.amplitude is not None and right.amplitude is not None:
            if left.amplitude.shape[-1] == 1:
                covariance = covariance.mul_(left.amplitude).mul_(right.amplitude.mT)
            else:
                covariance = covariance * (left.amplitude @ right.amplitude.mT)
        if left.basis is not None and right.basis is not None:
            covariance.baddbmm_(left.basis, right.basis.mT)
        return covariance

    def covariance(self, left: Sites, right: Sites) -> Tensor:
        """The covariance without noise, (draws, outputs · left points, outputs · right points)."""
        total = self.discrepancy(left, right)
        self.surrogate.add_covariance(total, left.simulated, right.simulated)
        return total

    def pointwise_discrepancy(self, sites: Sites) -> Tensor:
        """The discrepancy's part of `pointwise`."""
        outputs = self.outputs
        covariance = (self.output_covariance + self._level_covariance)[:, None].expand(
            -1, len(sites), -1, -1
        )
        if sites.amplitude is not None:
            covariance = covariance * linalg.point_products(
                sites.amplitude, sites.amplitude, outputs
            )
        if sites.basis is not None:
            covariance = covariance + linalg.point_products(sites.basis, sites.basis, outputs)
        return covariance

    def pointwise(self, sites: Sites) -> Tensor:
        """The outputs' covariance at each point, without noise: (draws, points, p, p)."""
        return self.pointwise_discrepancy(sites) + self.surrogate.pointwise(sites.simulated)

    def measurement_noise(self, sites: Sites) -> Tensor:
        """The variance that a new measurement adds, (draws, outputs · points)."""
        return sites.noise + sites.jitter

    @property
    def effect_variance(self) -> Tensor:
        """The variance that the random effects add to a new measurement, (draws, outputs)."""
        return self._zeros + sum(effect.variance(self.values) for effect in self.terms.effects)

    @property
    def batch_variance(self) -> Tensor:
        """The part of `effect_variance` that the experiments of one batch share."""
        return self.values.get("batch_sd", self._zeros).square()
