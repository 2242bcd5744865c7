"""I(y*; y_new) = H(y_new) − E_j H(y_new | y*, j) − I(j; y_new | y*), of the mixture itself."""

import math
from dataclasses import replace

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.entropy import Outcomes, entropy, gaussian_entropy
from kohdesign.design.factors import Factors, Panel
from kohdesign.design.nested import Average
from kohdesign.design.overlap import log_ratios
from kohdesign.design.pooling import Targets, poolings
from kohdesign.design.race import race, rough_draws
from kohdesign.model import linalg
from kohdesign.model.mixture import budget
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.runtime import Stream, blocks, derive_seed

_FIRST_SAMPLES = 256
_ROUGH_ERROR, _ROUGH_SAMPLES = 0.1, 512  # of the rough score's entropy
_HEAT = 24  # candidates that a block of draws has room for
# Shares of the budget. Each is had twice: by the factors, and by a panel.
_FULL_SHARE, _ROUGH_SHARE = 0.3, 0.15
_MOST_UNPOOLED = 256  # targets
_CHECK_DRAWS, _CHECK_CANDIDATES = 8, 64
_POOLING_SHARE = 0.02  # of the best candidate's information, by which pooling may change any


def _summary(panel: Panel) -> tuple[Outcomes, Tensor]:
    """Each candidate's own mixture, and E_j H(y_new | y*, j)."""
    posterior, candidates = panel.factors.posterior, panel.candidates
    count, outputs = len(posterior), posterior.width
    mean = candidates.new_empty(len(candidates), count, outputs)
    variance, left = mean.new_empty(*mean.shape, outputs), mean.new_zeros(len(candidates))
    for draws, _, given in panel:
        mean[:, draws] = linalg.by_point(given.mean[..., None], outputs)[..., 0].transpose(0, 1)
        variance[:, draws] = given.variance.transpose(0, 1)
        left += gaussian_entropy(given.residual).sum(0) / count
    return Outcomes(mean.new_full((count,), 1 / count), mean, variance), left


def _every_other(posterior: Posterior, first: int) -> Posterior:
    draws = posterior.draws
    half = Draws(draws.coordinates[first::2], draws.log_density[first::2], draws.sampler)
    return replace(posterior, draws=half)


def pooled_targets(problem: Problem) -> tuple[Targets, float]:
    """The coarsest pooling that passes a check against all the targets, and its error in nats.

    The check is of E_j H(y_new | y*, j), on draws that had no part in choosing the pooling.
    """
    posterior = problem.posterior
    whole = Targets(problem.targets, posterior.width)
    if len(problem.targets) <= _MOST_UNPOOLED or len(posterior) < 8 * _CHECK_DRAWS:
        return whole, 0.0
    few = posterior.thinned(2 * _CHECK_DRAWS)
    choosing, checking = (_every_other(few, first) for first in (0, 1))
    candidates = problem.candidates[: problem.feasible : -(-problem.feasible // _CHECK_CANDIDATES)]

    def summary(targets: Targets) -> tuple[Outcomes, Tensor]:
        return _summary(Panel(Factors(checking, targets, len(candidates), 0.0), candidates))

    outcomes, exact = summary(whole)
    best = float((gaussian_entropy(outcomes.variance).mean(1) - exact).max())
    for targets in poolings(choosing, problem.targets):
        if (gap := float((summary(targets)[1] - exact).abs().max())) <= _POOLING_SHARE * best:
            return targets, gap
    return whole, 0.0


class Fast:
    """With `shortcuts`, many candidates are raced and many targets pooled."""

    def __init__(self, problem: Problem, shortcuts: bool = True) -> None:
        self.problem, posterior, candidates = problem, problem.posterior, problem.candidates
        targets, self.pooling_error = Targets(problem.targets, posterior.width), 0.0
        if shortcuts:
            targets, self.pooling_error = pooled_targets(problem)
        if shortcuts and (draws := rough_draws(problem)):
            self.factors = Factors(posterior, targets, _HEAT, _FULL_SHARE)
            everyone = Factors(posterior.thinned(draws), targets, len(candidates), _ROUGH_SHARE)
        else:
            self.factors = everyone = Factors(posterior, targets, len(candidates), _FULL_SHARE)
        self.panel = Panel(everyone, candidates)

    def select(self, index: int) -> None:
        for factors in {self.factors, self.panel.factors}:
            factors.select(self.problem.candidates[index])

    @property
    def seed(self) -> int:
        taken = len(self.problem.posterior.measured) + len(self.factors.selected)
        return derive_seed(self.problem.seed, "mi", taken)

    def scores(self, available: Tensor) -> Scores:
        if self.panel.factors is self.factors:
            value, error = self._in_full(self.panel, available)
        else:
            outcomes, left = _summary(self.panel)
            rough = entropy(outcomes, _ROUGH_ERROR, _ROUGH_SAMPLES, self.seed)[0] - left
            value, error = race(self.problem, available, rough, self._heat)
        return Scores(value, value, (error.square() + self.pooling_error**2).sqrt())

    def _heat(self, indices: Tensor) -> tuple[Tensor, Tensor]:
        panel = Panel(self.factors, self.problem.candidates[indices])
        return self._in_full(panel, torch.ones_like(indices, dtype=torch.bool))

    def _in_full(self, panel: Panel, available: Tensor) -> tuple[Tensor, Tensor]:
        posterior, design = self.problem.posterior, self.problem.design
        tolerance, most = design.standard_error, design.outer_samples
        outcomes, left = _summary(panel)
        whole, whole_error = torch.zeros_like(left), torch.zeros_like(left)
        whole[available], whole_error[available] = entropy(
            outcomes[available], tolerance, most, self.seed
        )
        stream = Stream(available.device, self.seed, "outer")
        size = self.factors.size + posterior.width * len(left) + self.factors.length
        average, dropped = Average(torch.zeros_like(left)), 0.0
        wanted = min(_FIRST_SAMPLES, most)
        while wanted > average.count:
            for batch in blocks(wanted - average.count, max(16, budget(posterior) // (40 * size))):
                ratios, lost = log_ratios(panel, batch.stop - batch.start, stream, tolerance)
                average.add(ratios)
                dropped += float(lost.sum())
            excess = float(average.error[available].max()) / tolerance
            if excess > 1:
                wanted = min(most, math.ceil(1.15 * excess**2 * average.count))
        variance = whole_error.square() + average.error.square() + (dropped / average.count) ** 2
        return (whole - left + average.mean).clamp(min=0.0), variance.sqrt()
