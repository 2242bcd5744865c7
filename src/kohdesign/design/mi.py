"""Mutual information I(y*; y_new) of the predictive mixture, in nats."""

import math
from collections.abc import Callable, Iterator

import torch
from torch import Tensor

from kohdesign.design import nested
from kohdesign.design.compression import compressed_mixture
from kohdesign.design.criterion import Criterion, Problem, Scores
from kohdesign.design.entropy import Outcomes, entropy, gaussian_entropy
from kohdesign.design.joint_samples import JointSamples
from kohdesign.model import linalg
from kohdesign.model.mixture import Mixture, budget
from kohdesign.runtime import Stream, blocks, derive_seed

_FIRST_SAMPLES = 256
# `naive` leaves a sample's own stretch of draws out of its inner sum. The neighbours go too,
# because in a chain, or after resampling, they are near copies of its own draw.
_STRETCHES = 20


class _Average:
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


def _summary(mixture: Mixture, problem: Problem) -> tuple[Outcomes, Tensor]:
    """Each candidate's own mixture, and E_j H(y_new | y*, j)."""
    weights, count = mixture.weights, len(problem.candidates)
    outputs = problem.posterior.width
    mean = weights.new_empty(count, len(weights), outputs)
    variance = weights.new_empty(*mean.shape, outputs)
    left = weights.new_zeros(count)
    for first, part, given in nested.regressions(mixture):
        draws = slice(first, first + len(part.weights))
        mean[:, draws] = linalg.by_point(part.mean[..., None], outputs)[..., 0].transpose(0, 1)
        variance[:, draws] = part.variance.transpose(0, 1)
        left += part.weights @ gaussian_entropy(given.residual)
    return Outcomes(weights, mean, variance), left


def _log_marginal(outcomes: Outcomes, values: Tensor) -> Tensor:
    """log p(y_new) at (samples, p · candidates), as (samples, candidates)."""
    points = values.unflatten(1, (outcomes.mean.shape[-1], -1)).permute(2, 0, 1)
    return outcomes.log_density(points).T.contiguous()


def _batches(problem: Problem, count: int) -> Iterator[slice]:
    size = problem.posterior.width * (len(problem.targets) + len(problem.candidates))
    return blocks(count, max(16, budget(problem.posterior) // (40 * (size + 256))))


class _OverAllDraws:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.design = problem, problem.design
        self.mixture = Mixture.of(problem.posterior, problem.targets, problem.candidates, True)
        self.taken = len(problem.posterior.measured)

    def select(self, index: int) -> None:
        self.mixture.select(index)
        self.taken += 1

    @property
    def seed(self) -> int:
        return derive_seed(self.problem.seed, "mi", self.taken)

    def outer(self, count: int, stream: Stream) -> Iterator[nested.Outer]:
        outputs = self.problem.posterior.width
        rows, columns = outputs * len(self.problem.targets), outputs * len(self.problem.candidates)
        for batch in _batches(self.problem, count):
            size = batch.stop - batch.start
            yield nested.sample_outer(self.mixture, size, stream, rows, columns, outputs)


class Fast(_OverAllDraws):
    """I(y*; y_new) = H(y_new) − E_j H(y_new | y*, j) − I(j; y_new | y*), of the mixture itself."""

    def scores(self, available: Tensor) -> Scores:
        stream = Stream(available.device, self.seed, "outer")
        outcomes, left = _summary(self.mixture, self.problem)
        average = _Average(torch.zeros_like(left))
        tolerance, most = self.design.standard_error, self.design.outer_samples
        whole, whole_error = torch.zeros_like(left), torch.zeros_like(left)
        whole[available], whole_error[available] = entropy(
            outcomes[available], tolerance, most, self.seed
        )
        draws = torch.arange(len(outcomes.weights), device=available.device)
        wanted = min(_FIRST_SAMPLES, most)
        while wanted > average.count:
            for outer in self.outer(wanted - average.count, stream):
                # The identity needs the sample's own draw in the sum. Its term is known exactly.
                sample = (outer.targets, outer.outcomes, outer.log_outcomes)
                own = (draws, outer.source)
                average.add(nested.log_inner_ratio(self.mixture, *sample, own, outer.log_targets))
            excess = float(average.error[available].max()) / tolerance
            if excess > 1:
                wanted = min(most, math.ceil(1.15 * excess**2 * average.count))
        value = (whole - left + average.mean).clamp(min=0.0)
        return Scores(value, value, torch.hypot(whole_error, average.error))


class Naive(_OverAllDraws):
    """The mean of log p(y_new | y*) − log p(y_new), both summed over other draws."""

    def scores(self, available: Tensor) -> Scores:
        stream = Stream(available.device, self.seed, "outer")
        outcomes, left = _summary(self.mixture, self.problem)
        average, count = _Average(torch.zeros_like(left)), len(outcomes.weights)
        stretch = torch.arange(count, device=available.device) * min(count, _STRETCHES) // count
        for outer in self.outer(self.design.outer_samples, stream):
            # A single draw is the whole posterior, and has no other to be held against.
            own = stretch[outer.source] if count > 1 else outer.source - 1
            base = torch.empty_like(outer.log_outcomes)
            for label in own.unique():
                rest, samples = stretch != label, own == label
                weights = outcomes.weights[rest] / outcomes.weights[rest].sum()
                others = Outcomes(weights, outcomes.mean[:, rest], outcomes.variance[:, rest])
                base[samples] = _log_marginal(others, outer.outcomes[samples])
            sample = (outer.targets, outer.outcomes, base)
            average.add(nested.log_inner_ratio(self.mixture, *sample, (stretch, own)))
        return Scores(average.mean, average.mean, average.error)


class Compressed:
    """As `Naive`. The samples of each half of the draws meet the other half, compressed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, count = problem, len(problem.posterior)
        seed = derive_seed(problem.seed, "mi", len(problem.posterior.measured))
        self.outer = JointSamples(problem, Stream(problem.targets.device, seed, "outer"))
        halves = list(blocks(count, -(-count // 2)))
        self.inner = [compressed_mixture(problem, True, half, self.outer.add) for half in halves]
        source = self.outer.source
        self.samples = [
            ((source >= half.start) & (source < half.stop)).nonzero()[:, 0] for half in halves[::-1]
        ]

    def select(self, index: int) -> None:
        self.outer.select(index)
        for mixture in self.inner:
            mixture.select(index)

    def scores(self, available: Tensor) -> Scores:
        average = _Average(self.problem.candidates.new_zeros(len(available)))
        for mixture, samples in zip(self.inner, self.samples, strict=True):
            outcomes, _ = _summary(mixture, self.problem)
            for batch in _batches(self.problem, len(samples)):
                targets, values = self.outer.values(samples[batch])
                base = _log_marginal(outcomes, values)
                average.add(nested.log_inner_ratio(mixture, targets, values, base))
        return Scores(average.mean, average.mean, average.error)


_ESTIMATORS: dict[str, Callable[[Problem], Criterion]] = {
    "fast": Fast,
    "naive": Naive,
    "compressed": Compressed,
}


class MutualInformation:
    """By the estimator that the design names."""

    def __init__(self, problem: Problem) -> None:
        self.estimator = _ESTIMATORS[problem.design.estimator](problem)

    def select(self, index: int) -> None:
        self.estimator.select(index)

    def scores(self, available: Tensor) -> Scores:
        return self.estimator.scores(available)
