"""Mutual information by nested Monte Carlo over all the draws (Ryan, 2003).

I ≈ mean of log p(y_new | y*) − log p(y_new), over outer samples (y*, y_new) of the mixture. Both
densities are inner sums over draws other than the one that the sample came from.
"""

from collections.abc import Iterator

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.information import nested
from kohdesign.design.information.entropy import Outcomes
from kohdesign.design.memory import budget
from kohdesign.design.mixture import Mixture
from kohdesign.model import linalg
from kohdesign.model.runtime import Stream, chunks, derive_seed

# A sample's own stretch of draws is left out of its inner sum. The neighbours go too,
# because in a chain, or after resampling, they are near copies of its own draw.
_STRETCHES = 20


def candidate_mixtures(mixture: Mixture, problem: Problem) -> Outcomes:
    """The marginal mixture of each candidate's values."""
    weights, count = mixture.weights, len(problem.candidates)
    outputs = problem.posterior.width
    mean = weights.new_empty(count, len(weights), outputs)
    variance = weights.new_empty(*mean.shape, outputs)
    for first, part, _ in nested.regressions(mixture):
        draws = slice(first, first + len(part.weights))
        mean[:, draws] = linalg.by_point(part.mean[..., None], outputs)[..., 0].transpose(0, 1)
        variance[:, draws] = part.variance.transpose(0, 1)
    return Outcomes(weights, mean, variance)


def log_marginal(outcomes: Outcomes, values: Tensor) -> Tensor:
    """log p(y_new) at (samples, p · candidates), as (samples, candidates)."""
    points = values.unflatten(1, (outcomes.mean.shape[-1], -1)).permute(2, 0, 1)
    return outcomes.log_density(points).T.contiguous()


def sample_chunks(problem: Problem, count: int) -> Iterator[slice]:
    """Split `count` outer samples into chunks that fit the memory budget."""
    size = problem.posterior.width * (len(problem.targets) + len(problem.candidates))
    return chunks(count, max(16, budget(problem.posterior) // (40 * (size + 256))))


class Naive:
    """The estimator `naive`, which draws fresh outer samples in every round."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.design = problem, problem.design
        self.mixture = Mixture.of(problem, regression=True)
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
        for chunk in sample_chunks(self.problem, count):
            size = chunk.stop - chunk.start
            yield nested.sample_outer(self.mixture, size, stream, rows, columns, outputs)

    def scores(self, available: Tensor) -> Scores:
        stream = Stream(available.device, self.seed, "outer")
        outcomes = candidate_mixtures(self.mixture, self.problem)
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
                base[samples] = log_marginal(others, outer.outcomes[samples])
            sample = (outer.targets, outer.outcomes, base)
            average.add(nested.log_inner_ratio(self.mixture, *sample, (stretch, own)))
        return Scores(average.mean, average.mean, average.error)
