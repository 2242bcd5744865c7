"""I(y*; y_new) = H(y_new) − E_j H(y_new | y*, j) − I(j; y_new | y*), of the mixture itself."""

import math
from dataclasses import replace

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.entropy import Outcomes, entropy, gaussian_entropy
from kohdesign.design.factors import Factors, Panel
from kohdesign.design.nested import Average
from kohdesign.design.overlap import divergences
from kohdesign.design.pooling import Targets, poolings
from kohdesign.design.race import race, rough_draws
from kohdesign.model import linalg
from kohdesign.model.mixture import budget
from kohdesign.model.posterior import Draws
from kohdesign.model.runtime import Stream, chunks, derive_seed

_FIRST_SAMPLES = 128
_ROUGH_ERROR, _ROUGH_SAMPLES = 0.1, 512  # of the rough score's entropy
_HEAT = 24  # candidates that a block of draws has room for
# Shares of the budget: the factors of all draws and of the few, all candidates, and a heat.
_FULL_SHARE, _ROUGH_SHARE, _PANEL_SHARE, _HEAT_SHARE = 0.35, 0.05, 0.2, 0.1
_MOST_TARGETS, _MOST_VALUES = 256, 512  # that are never pooled
_CHECK_DRAWS, _CHECK_CANDIDATES = 16, 64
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


def pooled_targets(problem: Problem) -> tuple[Targets, float]:
    """The coarsest pooling that passes a check against all the targets, and the check's bound.

    The check is of E_j H(y_new | y*, j), on draws that had no part in choosing the pooling.
    """
    posterior, count = problem.posterior, len(problem.targets)
    whole = Targets(problem.targets, posterior.width)
    many = count > _MOST_TARGETS or count * posterior.width > _MOST_VALUES
    if not many or len(posterior) < 4 * _CHECK_DRAWS:
        return whole, 0.0
    draws, step = posterior.draws, len(posterior) // _CHECK_DRAWS
    between = slice(step // 2, None, 2 * step)
    choosing = Draws(draws.coordinates[between], draws.log_density[between], draws.sampler)
    candidates = problem.candidates[: problem.feasible : -(-problem.feasible // _CHECK_CANDIDATES)]

    def summary(targets: Targets) -> tuple[Outcomes, Tensor]:
        factors = Factors(posterior.thinned(_CHECK_DRAWS), targets, len(candidates), 0.0)
        return _summary(Panel(factors, candidates, 0.0))

    outcomes, exact = summary(whole)
    best = float((gaussian_entropy(outcomes.variance).mean(1) - exact).max())
    bound = max(_POOLING_SHARE * best, problem.design.standard_error / 2)
    for targets in poolings(replace(posterior, draws=choosing), problem.targets):
        if float((summary(targets)[1] - exact).abs().max()) <= bound:
            return targets, bound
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
        self.panel = Panel(everyone, candidates, _PANEL_SHARE)

    def select(self, index: int) -> None:
        for factors in {self.factors, self.panel.factors}:
            factors.select(self.problem.candidates[index])

    @property
    def seed(self) -> int:
        taken = len(self.problem.posterior.measured) + len(self.factors.selected)
        return derive_seed(self.problem.seed, "mi", taken)

    def scores(self, available: Tensor) -> Scores:
        if self.panel.factors is self.factors:
            value, error = self._in_full(self.panel, available, available)
        else:
            outcomes, left = _summary(self.panel)
            rough = entropy(outcomes, _ROUGH_ERROR, _ROUGH_SAMPLES, self.seed)[0] - left
            value, error = race(self.problem, available, rough, self._heat)
        return Scores(value, value, (error.square() + self.pooling_error**2).sqrt())

    def _heat(self, indices: Tensor, precise: Tensor) -> tuple[Tensor, Tensor]:
        panel = Panel(self.factors, self.problem.candidates[indices], _HEAT_SHARE)
        return self._in_full(panel, torch.ones_like(precise), precise)

    def _in_full(self, panel: Panel, available: Tensor, precise: Tensor) -> tuple[Tensor, Tensor]:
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
            for batch in chunks(wanted - average.count, max(16, budget(posterior) // (40 * size))):
                found, lost = divergences(panel, batch.stop - batch.start, stream, tolerance)
                average.add(found)
                dropped += float(lost.sum())
            excess = float(average.error[precise].max()) / tolerance
            if excess > 1:
                wanted = min(most, math.ceil(1.15 * excess**2 * average.count))
        variance = whole_error.square() + average.error.square() + (dropped / average.count) ** 2
        return (whole - left - average.mean).clamp(min=0.0), variance.sqrt()
