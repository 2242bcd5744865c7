"""The emulator: a Gaussian process over inputs and parameters, conditioned on the runs."""

from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.covariances import lengthscale_sets, output_factor
from kohdesign.model.emulator_model import EmulatorModel, ridges
from kohdesign.model.kernels import closeness
from kohdesign.model.runtime import chunks
from kohdesign.model.surrogate import Simulated

_PANEL = 384


class Geometry:
    """The emulator's kernel at one set of lengthscales."""

    def __init__(self, model: EmulatorModel, values: dict[str, Tensor]) -> None:
        self.kernel, self.values = model.kernel, values
        inputs = sum(model.scaling.inputs.widths)
        self._run_inputs = self.embed(model.points[:, :inputs])
        self._parameter_lengths = values["lengthscale"][0, inputs:]
        self._run_parameters = (model.points[:, inputs:] - 0.5) / self._parameter_lengths

    def embed(self, points: Tensor) -> Tensor:
        """Embed points (points, columns) that hold the inputs, and perhaps the parameters too."""
        return self.kernel.embed(points, self.values)[0]

    def _closeness(self, embedded: Tensor, parameters: Tensor) -> tuple[Tensor, Tensor]:
        """−r²/2 to the runs: by the inputs, (points, runs), and by θ, (draws, runs)."""
        offsets = (parameters - 0.5) / self._parameter_lengths
        return closeness(embedded, self._run_inputs), closeness(offsets, self._run_parameters)

    def to_runs(self, embedded: Tensor, parameters: Tensor) -> Tensor:
        """k((x, θ), runs) for each point and each draw's θ, as (draws, points, runs)."""
        by_input, by_parameter = self._closeness(embedded, parameters)
        if self.kernel.separable:
            return self.kernel.profile(by_input) * self.kernel.profile(by_parameter)[:, None]
        return self.kernel.profile(by_input + by_parameter[:, None])

    def weighted_sum(self, embedded: Tensor, parameters: Tensor, weights: Tensor) -> Tensor:
        """`to_runs` · weights, which for a separable kernel is one matrix product."""
        if not self.kernel.separable:
            return self.to_runs(embedded, parameters) @ weights
        by_input, by_parameter = map(self.kernel.profile, self._closeness(embedded, parameters))
        return torch.tensordot(by_parameter, by_input.T[..., None] * weights[:, None], 1)

    def to_runs_slope(self, embedded: Tensor, parameters: Tensor, factor: Tensor) -> Tensor:
        """factor · ∂ `to_runs` / ∂θ, as (parameters, draws, points, runs)."""
        offsets = (parameters - 0.5) / self._parameter_lengths
        by_input, by_parameter = self._closeness(embedded, parameters)
        close = by_input + by_parameter[:, None]
        with torch.enable_grad():
            (slope,) = torch.autograd.grad(self.kernel.profile(close.requires_grad_()).sum(), close)
        towards = (self._run_parameters - offsets[:, None]) / self._parameter_lengths
        return slope * (factor * towards.permute(2, 0, 1)[:, :, None]).contiguous()


@dataclass(frozen=True)
class Term:
    """Outputs, or a mix of them, that share one factorisation of the runs' Gram matrix."""

    geometry: Geometry
    covariance: Tensor  # (p, p)
    whitening: Tensor  # (runs, runs): L⁻ᵀ
    weights: Tensor  # (runs, p): its part of the mean is to_runs · weights
    output: int | None  # the one output that it concerns, if not all

    def explained(self, to_runs: Tensor) -> Tensor:
        """to_runs · L⁻ᵀ. With many runs it goes by panels, which skip the triangle of zeros."""
        if len(self.whitening) <= _PANEL:
            return to_runs @ self.whitening
        rows = to_runs.flatten(0, -2)
        panels = chunks(len(self.whitening), _PANEL)
        products = [rows[:, : each.stop] @ self.whitening[: each.stop, each] for each in panels]
        return torch.cat(products, 1).view_as(to_runs)


class Emulator:
    """The process given the runs, at fixed hyperparameters: a `Surrogate`.

    Its covariance is Σ over terms of covariance ⊗ (k(a, b) − v(a) · v(b)), with v = L⁻¹ k(runs, ·).
    """

    def __init__(self, model: EmulatorModel, coordinates: Tensor) -> None:
        self.model, self.kernel, self.coordinates = model, model.kernel, coordinates
        self.scaling, self.device, self.runs = model.scaling, model.device, model.outputs
        self.values = values = model.priors.values(coordinates[None])
        self.prior_mean = model.mean(values)[0]
        self.variance = values["amplitude"][0].square()
        geometries = [Geometry(model, each) for each in lengthscale_sets(values)]
        self.terms: list[Term] = []
        for number, (covariance, projection, ridge) in enumerate(self._independent_parts()):
            geometry = geometries[number if model.separate else 0]
            embedded = geometry.embed(model.points)
            gram = self.kernel(embedded, embedded)
            factor = linalg.cholesky(gram + ridge * linalg.eye_like(gram))
            whitening = linalg.invert_factor(factor).T
            weights = whitening @ (whitening.T @ ((self.runs - self.prior_mean) @ projection))
            output = number if model.separate else None
            self.terms.append(Term(geometry, covariance, whitening, weights, output))
        self.numbers_per_point = len(self.runs) * (1 + len(self.terms))

    def _independent_parts(self) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
        """Each part's output covariance, the projection of outputs on it, and its ridge."""
        factor, ridge = output_factor(self.values)[0], ridges(self.values)[0]
        covariance, identity = factor @ factor.T, linalg.eye_like(factor)
        if self.model.separate:
            by_run = ridge + self.model.uncertainty / self.variance
            for own, each in zip(identity.diag_embed(), by_run.T, strict=True):
                yield covariance * own, own, each
        elif "nugget_ratio" in self.values:
            yield covariance, identity, ridge
        else:
            sd = (ridge * self.variance).sqrt()
            eigenvalues, eigenvectors = torch.linalg.eigh(covariance / torch.outer(sd, sd))
            for scale, u in zip(eigenvalues.clamp(min=1e-12), eigenvectors.T, strict=True):
                yield scale * torch.outer(sd * u, sd * u), torch.outer(u / sd, sd * u), 1 / scale

    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        parts = (
            term.geometry.weighted_sum(term.geometry.embed(points), parameters, term.weights)
            for term in self.terms
        )
        return sum(parts, self.prior_mean).mT

    def at(self, points: Tensor, parameters: Tensor) -> Simulated:
        mean, embedded, explained, geometry = self.prior_mean, [], [], None
        for term in self.terms:
            if term.geometry is not geometry:
                geometry = term.geometry
                features = geometry.embed(points)
                to_runs = geometry.to_runs(features, parameters)
            mean = mean + to_runs @ term.weights
            embedded.append(features)
            explained.append(term.explained(to_runs))
        return Simulated(mean.mT, embedded, explained)

    def mean_of_runs(self, runs: Tensor) -> Tensor:
        """The mean, (runs, outputs), at rows that each hold inputs and parameters."""
        mean, geometry = self.prior_mean, None
        for term in self.terms:
            if term.geometry is not geometry:
                geometry = term.geometry
                to_runs = self.kernel(geometry.embed(runs), geometry.embed(self.model.points))
            mean = mean + to_runs @ term.weights
        return mean

    def add_covariance(self, total: Tensor, left: Simulated, right: Simulated) -> None:
        for k, term in enumerate(self.terms):
            prior = self.kernel(left.embedded[k], right.embedded[k])
            remaining = torch.baddbmm(prior, left.explained[k], right.explained[k].mT, alpha=-1)
            linalg.add_kron(total, term.covariance, remaining, term.output)

    def pointwise(self, simulated: Simulated) -> Tensor:
        remaining = [1 - torch.linalg.vecdot(each, each) for each in simulated.explained]
        covariances = torch.stack([term.covariance for term in self.terms])
        return torch.tensordot(torch.stack(remaining, -1), covariances, 1)

    def leave_one_out(self) -> tuple[Tensor, Tensor, Tensor]:
        """Each run, and its mean and sd as predicted from the others: each (runs, outputs).

        The error is (K⁻¹ y)ᵢ / (K⁻¹)ᵢᵢ and its variance 1 / (K⁻¹)ᵢᵢ (Rasmussen and Williams, 2006,
        section 5.4.2).
        """
        error, variance = torch.zeros_like(self.runs), torch.zeros_like(self.runs)
        for term in self.terms:
            precision = term.whitening.square().sum(1, keepdim=True)
            error += term.weights / precision
            variance += linalg.diagonal(term.covariance) / precision
        return self.runs, self.runs - error, variance.sqrt()
