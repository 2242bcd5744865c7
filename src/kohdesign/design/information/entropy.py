"""The density and the differential entropy H(y) = −E log p(y) of Gaussian mixtures.

Entropy comes from quadrature for one or two values, and from Monte Carlo for more.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.runtime import Stream, chunk_length, chunks

# Nodes along each axis, by the number of outputs; more outputs are sampled.
_GRIDS = {1: (48, 128, 384, 1024, 4096), 2: (24, 40, 64, 100)}
_SAMPLES_AT_ONCE = 512
_BEYOND_SAMPLING = 1e-3  # an error so small that sampling would not better it


@dataclass(frozen=True)
class Outcomes:
    """The Gaussian mixtures that predict each candidate's p values."""

    weights: Tensor  # (draws,)
    mean: Tensor  # (candidates, draws, p)
    variance: Tensor  # (candidates, draws, p, p)

    def __getitem__(self, candidates: Tensor | slice) -> "Outcomes":
        return Outcomes(self.weights, self.mean[candidates], self.variance[candidates])

    def candidate_chunks(self, samples: int = 0) -> list[slice]:
        outputs = self.mean.shape[-1]
        numbers = (len(self.weights) + samples) * (outputs + 1) ** 2
        return list(chunks(len(self.mean), chunk_length(numbers, self.mean.device)))

    def log_density(self, points: Tensor) -> Tensor:
        """log p(y) at points (candidates, samples, p), as (candidates, samples)."""
        parts = self.candidate_chunks(points.shape[1])
        return torch.cat([self[part]._density(points[part]) for part in parts]).log()

    def _density(self, points: Tensor) -> Tensor:
        """Each log density is linear in 1, y and y yᵀ, so all are one matrix product."""
        centre = self.mean.mean(1, keepdim=True)
        mean, points = self.mean - centre, points - centre
        outputs = mean.shape[-1]
        factor = linalg.cholesky(self.variance)
        inverse = linalg.invert_factor(factor)
        precision = linalg.small_product(inverse.mT, inverse)
        linear = (precision * mean[..., None, :]).sum(-1)
        constant = self.weights.log() - linalg.half_logdet(factor)
        constant -= 0.5 * ((linear * mean).sum(-1) + outputs * linalg.LOG_2PI)
        rows, columns = torch.triu_indices(outputs, outputs, device=mean.device)
        quadratic = precision[..., rows, columns] * ((rows == columns) * 0.5 - 1)
        # In base 2, whose exponential is the quicker.
        coefficients = torch.cat([constant[..., None], linear, quadratic], -1) / math.log(2)
        coefficients = coefficients.mT.contiguous()
        squares = points[..., rows] * points[..., columns]
        features = torch.cat([torch.ones_like(points[..., :1]), points, squares], -1)
        density = points.new_empty(points.shape[:2])
        length = chunk_length(len(self.weights), mean.device, 1 << 17)
        for some in chunks(len(points), max(1, length // points.shape[1])):
            for samples in chunks(points.shape[1], length):
                exponents = features[some, samples] @ coefficients[some]
                density[some, samples] = exponents.clamp_(min=-900.0).exp2_().sum(-1)
        return density


def gaussian_entropy(variance: Tensor) -> Tensor:
    """½ log det(2πe Σ), for covariances (..., p, p)."""
    return (
        linalg.half_logdet(linalg.cholesky(variance))
        + variance.shape[-1] * (1 + linalg.LOG_2PI) / 2
    )


def _on_grid(outcomes: Outcomes, nodes: int) -> tuple[Tensor, Tensor]:
    """The trapezoidal rule after y = centre + L sinh(u), which reaches heavy tails in few nodes.

    The error is judged from the grid's two chequerboard halves, and from the mass that it finds.
    """
    outputs, device = outcomes.mean.shape[-1], outcomes.mean.device
    centre = outcomes.mean.median(1, keepdim=True).values
    offset = outcomes.mean - centre
    moments = outcomes.variance + offset[..., :, None] * offset[..., None, :]
    # Their harmonic mean follows the narrow components, which a coarse centre would miss.
    roots = linalg.invert_factor(linalg.cholesky(moments))
    precision = (outcomes.weights[:, None, None] * linalg.small_product(roots.mT, roots)).sum(1)
    inverse = linalg.cholesky(precision).mT
    factor = linalg.invert_factor(inverse.mT).mT
    spread = (linalg.small_product(inverse[:, None], outcomes.variance) * inverse[:, None]).sum(-1)
    reach = ((offset @ inverse.mT).abs() + 6.5 * spread.clamp(min=0).sqrt()).amax(1, True).asinh()
    index = torch.cartesian_prod(*[torch.arange(nodes, device=device)] * outputs).view(-1, outputs)
    step = 2 * reach / nodes
    u = step * (index - (nodes - 1) / 2)
    log_density = outcomes.log_density(centre + u.sinh() @ factor.mT)
    mass = (
        log_density + (step * u.cosh()).log().sum(-1) + linalg.half_logdet(factor)[:, None]
    ).exp()
    black = index.sum(1) % 2 == 0
    entropy, first, second = (
        -(mass * log_density)[:, part].sum(1) / mass[:, part].sum(1)
        for part in (slice(None), black, ~black)
    )
    return entropy, torch.maximum((first - second).abs() / 2, (mass.sum(1) - 1).abs())


def _by_quadrature(outcomes: Outcomes, tolerance: float) -> tuple[Tensor, Tensor]:
    """The entropy on ever finer grids, and its error: infinite if p is too large for a grid."""
    entropy = outcomes.mean.new_zeros(len(outcomes.mean))
    error = torch.full_like(entropy, math.inf)
    for level, nodes in enumerate(_GRIDS.get(outcomes.mean.shape[-1], ())):
        unsettled = (error > tolerance).nonzero()[:, 0]
        if len(unsettled):
            entropy[unsettled], found = _on_grid(outcomes[unsettled], nodes)
            # A grid that misses narrow spikes can agree with itself by luck.
            error[unsettled] = found.maximum(error[unsettled] / 10) if level else found
    return entropy, error


def _by_sampling(
    outcomes: Outcomes, tolerance: float, most: int, stream: Stream
) -> tuple[Tensor, Tensor]:
    """H(y) = E_j H(y | j) + E[log p(y | j) − log p(y)], which leaves little to sample."""
    outputs = outcomes.mean.shape[-1]
    factor = linalg.cholesky(outcomes.variance)
    terms: list[Tensor] = []
    while True:
        source = stream.systematic(outcomes.weights, _SAMPLES_AT_ONCE)
        noise = stream.normal(_SAMPLES_AT_ONCE, outputs)
        points = outcomes.mean[:, source] + (factor[:, source] * noise[:, None]).sum(-1)
        own = -0.5 * (noise.square().sum(1) + outputs * linalg.LOG_2PI)
        terms.append(own - linalg.half_logdet(factor)[:, source] - outcomes.log_density(points))
        sample = torch.cat(terms, 1)
        error = sample.std(1) / math.sqrt(sample.shape[1])
        if error.max() <= tolerance or sample.shape[1] >= most:
            return gaussian_entropy(outcomes.variance) @ outcomes.weights + sample.mean(1), error


def entropy(outcomes: Outcomes, tolerance: float, most: int, seed: int) -> tuple[Tensor, Tensor]:
    """Each candidate's entropy and its error, refined to `tolerance` or to `most` samples."""
    values, errors = [], []
    for part in outcomes.candidate_chunks():
        value, error = _by_quadrature(outcomes[part], tolerance / 2)
        # Components whose widths span orders of magnitude defeat any grid.
        unsettled = error > max(tolerance / 2, _BEYOND_SAMPLING)
        if unsettled.any():
            stream = Stream(value.device, seed)
            value[unsettled], error[unsettled] = _by_sampling(
                outcomes[part][unsettled], tolerance, most, stream
            )
        values.append(value)
        errors.append(error)
    return torch.cat(values), torch.cat(errors)
