"""Metropolis-Hastings proposals for a population of particles under a standard normal prior.

Each `propose` takes particles z, (particles, size), and returns proposals z′ of that shape and
log q(z | z′) − log q(z′ | z), (particles,).

Each half of the population is moved with what the other half shows. A proposal fitted to the
particles that it moves would shrink their spread.
"""

import math

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.runtime import Stream

_DEGREES_OF_FREEDOM = 8
_HALVED_AT = 3.0  # standard errors, at which a correlation keeps half of its size


def shrunk_covariance(centred: Tensor) -> Tensor:
    """The covariance of centred rows (n, size), with chance correlations shrunk towards zero.

    Those would slow every move. A correlation r is multiplied by r² / (r² + (3 s)²), where
    s = (1 − r²) / √n is its standard error. No direction gets less than half of the variance that
    the rows have along it.
    """
    count, size = centred.shape
    sd = (centred.square().mean(0) + 1e-12).sqrt()
    found = (centred / sd).T @ (centred / sd) / count
    squares = found.square()
    kept = squares / (squares + _HALVED_AT**2 * (1 - squares).square() / count)
    variances, directions = torch.linalg.eigh(found * kept)
    seen = torch.linalg.vecdot(directions, found @ directions, dim=0)
    variances = torch.maximum(variances, 0.5 * seen) + 0.2 * size / count
    return (directions * variances) @ directions.T * torch.outer(sd, sd)


class SkewedT:
    """A Student t that is fitted to `guides`, (n, size), once each coordinate is made symmetric.

    Data often bound a scale from one side only, and leave it a long tail on the other. So each
    standardised coordinate x becomes y = x + λ √(1 + x²), where λ about cancels its skewness.
    """

    def __init__(self, guides: Tensor) -> None:
        self.mean, self.sd = guides.mean(0), guides.std(0, correction=0) + 1e-6
        x = (guides - self.mean) / self.sd
        skewness = (x * x.square()).mean(0)
        # Its standard error is √(6 / n), and at two of those it keeps half of its size.
        skewness = skewness * skewness.square() / (skewness.square() + 24 / len(guides))
        self.tilt = (skewness / -2.6).clamp(-0.6, 0.6)  # λ
        y = x + self.tilt * (1 + x.square()).sqrt()
        self.centre = y.mean(0)
        self.factor = linalg.cholesky(shrunk_covariance(y - self.centre))

    def whitened(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """The points where the t is spherical, and their log densities up to a constant."""
        x = (points - self.mean) / self.sd
        y = x + self.tilt * (1 + x.square()).sqrt()
        white = linalg.whiten(self.factor, (y - self.centre).T).T
        return white, self._log_density(white, x)

    def restored(self, white: Tensor) -> tuple[Tensor, Tensor]:
        """The inverse of `whitened`, with the log densities again."""
        y, rest = self.centre + white @ self.factor.T, 1 - self.tilt.square()
        x = (y - self.tilt * (y.square() + rest).sqrt()) / rest
        return self.mean + self.sd * x, self._log_density(white, x)

    def _log_density(self, white: Tensor, x: Tensor) -> Tensor:
        slopes = 1 + self.tilt * x * (1 + x.square()).rsqrt()
        power = (_DEGREES_OF_FREEDOM + white.shape[1]) / 2
        return slopes.log().sum(1) - power * (_DEGREES_OF_FREEDOM + white.square().sum(1)).log()


class Autoregressive:
    """A preconditioned Crank-Nicolson step that leaves a fitted `SkewedT` invariant.

    In d whitened coordinates, w′ = √(1 − β²) w + β √((ν + |w|²) / χ²) ε, with ε standard normal and
    χ² on ν + d degrees of freedom. At β = 1 it is an independent draw from the t. The Gaussian form
    is that of Cotter, Roberts, Stuart and White (2013).
    """

    def __init__(self, stream: Stream) -> None:
        self.stream, self.size = stream, 0.8
        self._fitted: list[SkewedT] = []

    def fit(self, particles: Tensor) -> None:
        """Fit each half's t to the other half. They move slowly, so a fit serves several steps."""
        self._fitted = [SkewedT(guides) for guides in particles.tensor_split(2)[::-1]]

    def _half(self, particles: Tensor, fitted: SkewedT) -> tuple[Tensor, Tensor]:
        count, size = particles.shape
        white, before = fitted.whitened(particles)
        normals = self.stream.normal(count, 2 * size + _DEGREES_OF_FREEDOM)
        squares = _DEGREES_OF_FREEDOM + white.square().sum(1, keepdim=True)
        spread = (squares / normals[:, size:].square().sum(1, keepdim=True)).sqrt()
        step = (self.size * (2 * self.stream.uniform(count, 1) - 1).exp()).clamp(max=1.0)
        moved, after = fitted.restored(
            (1 - step.square()).sqrt() * white + step * spread * normals[:, :size]
        )
        return moved, before - after

    def propose(self, particles: Tensor) -> tuple[Tensor, Tensor]:
        """The proposals, and their log ratios t(z) / t(z′)."""
        moved, ratios = zip(*map(self._half, particles.tensor_split(2), self._fitted), strict=True)
        return torch.cat(moved), torch.cat(ratios)

    def adapt(self, accepted: float) -> None:
        """Steer the step size towards an acceptance rate of 0.23."""
        self.size = min(2.0, self.size * math.exp(1.5 * (accepted - 0.23)))


class Differential:
    """Differential evolution (ter Braak, 2006): z′ = z + γ (a − b), in some of the coordinates.

    The particles a and b are from the other half. One step in five has γ = 1, which carries a
    particle between modes, such as a period and its double. The proposal is symmetric.
    """

    def __init__(self, stream: Stream) -> None:
        self.stream, self.size = stream, 0.7

    def propose(self, particles: Tensor) -> tuple[Tensor, Tensor]:
        count, size = particles.shape
        stream, half = self.stream, count // 2
        guides = stream.integers(half, 2, count)
        guides[:, : count - half] += count - half
        scores = stream.uniform(count, size)
        chosen = (scores < stream.uniform(count, 1).square()) | (scores == scores.amin(1, True))
        length = self.size * 1.7 * chosen.sum(1, keepdim=True).to(particles.dtype).rsqrt()
        length = torch.where(stream.uniform(count, 1) < 0.2, 1.0, length)
        moved = particles + chosen * length * (particles[guides[0]] - particles[guides[1]])
        return moved, particles.new_zeros(count)

    def adapt(self, accepted: float) -> None:
        """Steer the step size towards an acceptance rate of 0.25."""
        self.size = min(1.0, self.size * math.exp(accepted - 0.25))


class Local:
    """A symmetric random walk in a few coordinates, with step sizes from 0.006 to 2 for funnels."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream

    def propose(self, particles: Tensor) -> tuple[Tensor, Tensor]:
        count, size = particles.shape
        scores = self.stream.uniform(count, size)
        chosen = (scores < 1.5 / size) | (scores == scores.amin(1, True))
        length = 10 ** (0.3 - 2.5 * self.stream.uniform(count, size).square())
        moved = particles + chosen * length * self.stream.normal(count, size)
        return moved, particles.new_zeros(count)
