"""Mutual information I(y*; y_new) of the predictive mixture, in nats."""

from collections.abc import Callable, Iterator

import torch
from torch import Tensor

from kohdesign.design import nested
from kohdesign.design.compression import compressed_mixture
from kohdesign.design.criterion import Criterion, Problem, Scores
from kohdesign.design.entropy import Outcomes
from kohdesign.design.fast import Fast
from kohdesign.design.joint_samples import JointSamples
from kohdesign.model import linalg
from kohdesign.model.mixture import Mixture, budget
from kohdesign.model.runtime import Stream, chunks, derive_seed

# `naive` leaves a sample's own stretch of draws out of its inner sum. The neighbours go too,
# because in a chain, or after resampling, they are near copies of its own draw.
_STRETCHES = 20


def _outcomes(mixture: Mixture, problem: Problem) -> Outcomes:
    """Each candidate's own mixture."""
    weights, count = mixture.weights, len(problem.candidates)
    outputs = problem.posterior.width
    mean = weights.new_empty(count, len(weights), outputs)
    variance = weights.new_empty(*mean.shape, outputs)
    for first, part, _ in nested.regressions(mixture):
        draws = slice(first, first + len(part.weights))
        mean[:, draws] = linalg.by_point(part.mean[..., None], outputs)[..., 0].transpose(0, 1)
        variance[:, draws] = part.variance.transpose(0, 1)
    return Outcomes(weights, mean, variance)


def _log_marginal(outcomes: Outcomes, values: Tensor) -> Tensor:
    """log p(y_new) at (samples, p · candidates), as (samples, candidates)."""
    points = values.unflatten(1, (outcomes.mean.shape[-1], -1)).permute(2, 0, 1)
    return outcomes.log_density(points).T.contiguous()


def _batches(problem: Problem, count: int) -> Iterator[slice]:
    size = problem.posterior.width * (len(problem.targets) + len(problem.candidates))
    return chunks(count, max(16, budget(problem.posterior) // (40 * (size + 256))))


class Naive:
    """The mean of log p(y_new | y*) − log p(y_new), both summed over other draws."""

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

    def scores(self, available: Tensor) -> Scores:
        stream = Stream(available.device, self.seed, "outer")
        outcomes = _outcomes(self.mixture, self.problem)
        count = len(outcomes.weights)
        average = nested.Average(self.problem.candidates.new_zeros(len(available)))
        stretch = torch.arange(count, device=available.device) * min(count, _STRETCHES) // count
        for outer in self.outer(self.design.outer_samples, stream):
            # A single draw is the whole posterior, and has no other to be held against.
            own = stretch[outer.source] if count > 1 else outer.source - 1
            base = outer.outcomes.new_empty(len(own), len(available))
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
        halves = list(chunks(count, -(-count // 2)))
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
        average = nested.Average(self.problem.candidates.new_zeros(len(available)))
        for mixture, samples in zip(self.inner, self.samples, strict=True):
            outcomes = _outcomes(mixture, self.problem)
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
