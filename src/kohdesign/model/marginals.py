"""Univariate Gaussian mixtures with equal weights: the prediction of each output at each point."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.model.runtime import chunk_length, chunks


@dataclass(frozen=True)
class Marginals:
    """The mixture 1/J Σⱼ N(meanⱼ, varianceⱼ) over J draws. Its summaries are (points, outputs)."""

    means: Tensor  # (draws, points, outputs)
    variances: Tensor  # the same shape
    noise: Tensor | float = 0.0  # the part of them that comes from measuring

    @property
    def mean(self) -> Tensor:
        return self.means.mean(0)

    @property
    def sd(self) -> Tensor:
        return (self.variances.mean(0) + self.means.var(0, correction=0)).sqrt()

    def quantile(self, probability: float) -> Tensor:
        """The quantile to 10⁻⁵ sd, by bisection between the bounds of Cantelli's inequality."""
        odds = math.sqrt(probability / (1 - probability))
        mean, sd = self.mean, self.sd
        middle, step = mean + sd * (odds - 1 / odds) / 2, sd * (odds + 1 / odds) / 4
        length = chunk_length(self.means[:, :1].numel(), mean.device, 1 << 17)
        for rows in chunks(len(mean), length):
            means, slopes = self.means[:, rows], (2 * self.variances[:, rows]).rsqrt()
            for halving in range(19):
                below = 0.5 + 0.5 * (middle[rows] - means).mul_(slopes).erf_().mean(0)
                middle[rows] += torch.sign(probability - below) * step[rows] / 2**halving
        return middle

    def interval(self) -> tuple[Tensor, Tensor]:
        """The ends of the central 95% interval."""
        return self.quantile(0.025), self.quantile(0.975)
