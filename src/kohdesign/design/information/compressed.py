"""Mutual information by nested Monte Carlo with a reduced inner mixture.

The estimate is that of `naive.py`, but the inner sums run over a few components in place of the
draws (Zhu and Hainy, arXiv:2603.16756). It is cross-fitted: the outer samples from each half of
the draws are weighed under the compression of the other half.
"""

from torch import Tensor

from kohdesign.design.compression import compressed_mixture
from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.information import nested
from kohdesign.design.information.joint_samples import JointSamples
from kohdesign.design.information.naive import candidate_mixtures, log_marginal, sample_chunks
from kohdesign.model.runtime import Stream, chunks, derive_seed


class Compressed:
    """The estimator `compressed`, whose outer samples follow the selections."""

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
            outcomes = candidate_mixtures(mixture, self.problem)
            for chunk in sample_chunks(self.problem, len(samples)):
                targets, values = self.outer.values(samples[chunk])
                base = log_marginal(outcomes, values)
                average.add(nested.log_inner_ratio(mixture, targets, values, base))
        return Scores(average.mean, average.mean, average.error)
