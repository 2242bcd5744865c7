"""The outer samples and the inner sums of nested Monte Carlo.

The inner sum is p(y_new | y*) = Σⱼ p(j | y*) N(y_new; μⱼ + Gⱼ (y* − μ*ⱼ), Rⱼ), with the gain G and
the residual covariance R of a `Regression`. The costly p(j | y*) is shared by all candidates.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.design.gaussians import Gaussians, Regression
from kohdesign.design.mixture import Mixture
from kohdesign.model import linalg
from kohdesign.model.runtime import Stream, chunk_length, chunks

# A draw that explains a sample e⁻¹⁶ times as well as the best draw adds nothing that shows.
_NEGLIGIBLE = -16.0


@dataclass(frozen=True)
class Outer:
    """Samples of the targets and of every candidate, each from one draw of the mixture."""

    source: Tensor  # (samples,)
    targets: Tensor  # (samples, n)
    outcomes: Tensor  # (samples, p · candidates)


class Average:
    """Running mean and standard error for each candidate."""

    def __init__(self, zeros: Tensor) -> None:
        self.count, self._total, self._squares = 0, zeros.clone(), zeros.clone()

    def add(self, samples: Tensor) -> None:
        self.count += len(samples)
        self._total += samples.sum(0)
        self._squares += samples.square().sum(0)

    @property
    def mean(self) -> Tensor:
        return self._total / self.count

    @property
    def error(self) -> Tensor:
        variance = (self._squares / self.count - self.mean.square()).clamp(min=0.0)
        return (variance / (self.count - 1)).sqrt()


def regressions(mixture: Mixture) -> Iterator[tuple[int, Gaussians, Regression]]:
    """Yield each chunk of the mixture, after the number of its first draw, and its regression."""
    first = 0
    for part in mixture:
        assert part.regression is not None
        yield first, part, part.regression
        first += len(part.weights)


def groups(
    draws: Tensor, samples: Tensor, width: int, per_draw: int
) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
    """Pack (draw, sample) pairs, sorted by draw, into rectangles for matrix products.

    Yields draws (k,), their samples (k, longest) and which of those are not padding. Draws with
    like numbers of samples go together. A sample takes `width` numbers, a draw `per_draw`.
    """
    distinct, counts = draws.unique_consecutive(return_counts=True)
    starts = counts.cumsum(0) - counts
    order = counts.argsort(descending=True, stable=True)
    ordered_counts, done = counts[order].tolist(), 0
    while done < len(order):
        longest = ordered_counts[done]
        group = order[done : done + chunk_length(longest * width + per_draw, draws.device, 1 << 19)]
        place = torch.arange(longest, device=draws.device)
        index = (starts[group, None] + place).clamp_(max=len(samples) - 1)
        yield distinct[group], samples[index], place < counts[group, None]
        done += len(group)


def sample_outer(
    mixture: Mixture, count: int, stream: Stream, rows: int, columns: int, outputs: int
) -> Outer:
    """Sample the mixture with common random numbers, which sharpen the candidates' differences."""
    source = stream.systematic(mixture.weights, count)
    target_noise, noise = stream.normal(count, rows), stream.normal(count, outputs)
    targets, outcomes = noise.new_empty(count, rows), noise.new_empty(count, columns)
    for first, part, given in regressions(mixture):
        own = ((source >= first) & (source < first + len(part.weights))).nonzero()[:, 0]
        size = rows + columns
        for draws, samples, real in groups(source[own] - first, own, size, rows * size):
            factor = linalg.cholesky(given.precision[draws])
            offsets = torch.linalg.solve_triangular(
                factor, target_noise[samples], upper=False, left=False
            )
            residual = linalg.cholesky(given.residual[draws])
            scatter = noise[samples] @ residual.transpose(1, 2).flatten(1, 2).mT
            values = scatter.baddbmm_(offsets, given.gain[draws].mT).add_(part.mean[draws, None])
            filled = samples[real]
            targets[filled] = (part.target_mean[draws, None] + offsets)[real]
            outcomes[filled] = values[real]
    return Outer(source, targets, outcomes)


def log_quadratic(mean: Tensor, precision: Tensor, constant: Tensor, targets: Tensor) -> Tensor:
    """constant − ½ (y* − μ_j)ᵀ P_j (y* − μ_j), as (draws, samples). This is where the time goes.

    y*ᵀ P_j y* is linear in the products y_a y_b, so every pair of a draw and a sample is an entry
    of one matrix product, and symmetry halves it.
    """
    centre = mean.mean(0)
    means, values = mean - centre, (targets - centre).T.contiguous()
    linear = (means[:, None] @ precision)[:, 0]
    constant = constant - 0.5 * (linear * means).sum(1)
    size = len(values)
    rows, columns = torch.triu_indices(size, size, device=values.device)
    packed = precision.flatten(1).gather(1, (rows * size + columns).expand(len(mean), -1))
    packed *= (rows == columns) * 0.5 - 1
    result = torch.addmm(constant[:, None], linear, values)
    for samples in chunks(values.shape[1], 512):
        some, total = values[:, samples].contiguous(), result[:, samples].contiguous()
        products = some.new_empty(size + 512, some.shape[1])
        done = filled = 0
        for row in range(size):
            torch.mul(some[row], some[row:], out=products[filled : filled + size - row])
            filled += size - row
            if filled >= 512 or row == size - 1:
                total.addmm_(packed[:, done : done + filled], products[:filled])
                done, filled = done + filled, 0
        result[:, samples] = total
    return result


def log_inner_ratio(
    mixture: Mixture,
    targets: Tensor,
    outcomes: Tensor,
    base: Tensor,
    left_out: tuple[Tensor, Tensor] | None = None,
) -> Tensor:
    """log p(y_new | y*) − `base`, both (samples, candidates), for samples as in `Outer`.

    `left_out` labels the draws and the samples: a sample leaves out the draws with its label.
    Every draw is weighed for every sample. Only pairs whose weight shows go on to the candidates.
    """
    peak = torch.full_like(base[:, 0], -1e300)
    weight, total = torch.zeros_like(peak), torch.zeros_like(base)
    rows, columns = targets.shape[1], outcomes.shape[1]
    for first, part, given in regressions(mixture):
        outputs = given.residual.shape[-1]
        constant = part.weights.log() + given.half_logdet
        log_weights = log_quadratic(part.target_mean, given.precision, constant, targets)
        if left_out is not None:
            labels = left_out[0][first : first + len(part.weights), None]
            log_weights.masked_fill_(labels == left_out[1], -torch.inf)
        # Both sums are kept relative to the largest weight so far.
        before, peak = peak, peak.maximum(log_weights.amax(0))
        weight *= (before - peak).exp()
        total *= (before - peak).exp()[:, None]
        pairs = (log_weights.sub_(peak) > _NEGLIGIBLE).nonzero().T
        weight.index_add_(0, pairs[1], log_weights[pairs[0], pairs[1]].exp())
        for draws, samples, real in groups(pairs[0], pairs[1], rows + 2 * columns, rows * columns):
            offsets = targets[samples].sub_(part.target_mean[draws, None])
            errors = outcomes[samples].sub_(part.mean[draws, None])
            errors.baddbmm_(offsets, given.gain[draws].mT, alpha=-1)
            terms = log_gaussian(errors.unflatten(2, (outputs, -1)), given.residual[draws])
            terms += log_weights[draws[:, None], samples][..., None]
            terms.sub_(base[samples]).clamp_(-100.0, 600.0).exp_().mul_(real[..., None])
            total.index_add_(0, samples.flatten(), terms.flatten(0, 1))
    return (total / weight[:, None]).log()


def log_gaussian(errors: Tensor, covariance: Tensor) -> Tensor:
    """log N(e; 0, Σ) for e (draws, samples, p, candidates) and Σ (draws, candidates, p, p)."""
    outputs = errors.shape[2]
    factor = linalg.cholesky(covariance)
    inverse = linalg.invert_factor(factor).permute(2, 3, 0, 1).contiguous()[:, :, :, None]
    total = (-linalg.half_logdet(factor) - 0.5 * outputs * linalg.LOG_2PI)[:, None]
    for row in range(outputs):
        white = errors[:, :, 0] * inverse[row, 0]
        for column in range(1, row + 1):
            white.addcmul_(errors[:, :, column], inverse[row, column])
        total = torch.addcmul(total, white, white, value=-0.5)
    return total
