"""Mutual information from a decomposition that leaves little to Monte Carlo.

I(y*; y_new) = H(y_new) − E_j H(y_new | y*, j) − I(j; y_new | y*), where j is the draw. The first
term is the entropy of a mixture in p dimensions (`entropy.py`). The second is Gaussian, in closed
form (`factors.py`). Only the third is sampled (`overlap.py`), until the standard error is met.
"""

import math
from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem, Scores
from kohdesign.design.information.entropy import Outcomes, entropy, gaussian_entropy
from kohdesign.design.information.factors import Factors, Panel
from kohdesign.design.information.nested import Average
from kohdesign.design.information.overlap import divergences
from kohdesign.design.information.pooling import Targets, poolings
from kohdesign.design.memory import budget
from kohdesign.design.racing import HEAT_ROOM, Heat, raced
from kohdesign.model import linalg
from kohdesign.model.posterior import Draws
from kohdesign.model.runtime import Stream, chunks, derive_seed

_FIRST_SAMPLES = 128
_ROUGH_ERROR, _ROUGH_SAMPLES = 0.1, 512  # of the rough score's entropy
# Shares of the budget: the factors of all draws and of the few, all candidates, and a heat.
_FULL_SHARE, _ROUGH_SHARE, _PANEL_SHARE, _HEAT_SHARE = 0.35, 0.05, 0.2, 0.1
_MOST_TARGETS, _MOST_VALUES = 256, 512  # that are never pooled
_CHECK_DRAWS, _CHECK_CANDIDATES = 16, 64
_POOLING_SHARE = 0.02  # of the best candidate's information, by which pooling may change any


def _summary(panel: Panel) -> tuple[Outcomes, Tensor]:
    """The marginal mixture of each candidate's values, and E_j H(y_new | y*, j)."""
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
    """The estimator `fast`: many targets are pooled, and many candidates raced."""

    def __init__(self, problem: Problem) -> None:
        self.targets, self.pooling_error = pooled_targets(problem)
        self._criterion = raced(
            problem,
            partial(Decomposed, targets=self.targets),
            rough=partial(_Rough, targets=self.targets, share=_ROUGH_SHARE),
            heats=partial(_heats, targets=self.targets),
            closed_form=False,
        )

    def select(self, index: int) -> None:
        self._criterion.select(index)

    def scores(self, available: Tensor) -> Scores:
        scores = self._criterion.scores(available)
        assert scores.error is not None
        return replace(scores, error=(scores.error.square() + self.pooling_error**2).sqrt())


class Decomposed:
    """Scores every candidate by all three terms, by default without pooling."""

    def __init__(
        self, problem: Problem, targets: Targets | None = None, share: float = _FULL_SHARE
    ) -> None:
        targets = targets or Targets(problem.targets, problem.posterior.width)
        factors = Factors(problem.posterior, targets, len(problem.candidates), share)
        self.problem, self.panel = problem, Panel(factors, problem.candidates, _PANEL_SHARE)

    def select(self, index: int) -> None:
        self.panel.factors.select(self.problem.candidates[index])

    def scores(self, available: Tensor) -> Scores:
        return _in_full(self.problem, self.panel, available, available)


class _Rough(Decomposed):
    """Scores by the first two terms alone, with a loose entropy."""

    def scores(self, available: Tensor) -> Scores:
        outcomes, left = _summary(self.panel)
        whole, _ = entropy(outcomes, _ROUGH_ERROR, _ROUGH_SAMPLES, _seed(self.problem, self.panel))
        return Scores(whole - left, whole - left)


def _heats(problem: Problem, targets: Targets) -> Heat:
    factors = Factors(problem.posterior, targets, HEAT_ROOM, _FULL_SHARE)

    def heat(selected: Tensor, entrants: Tensor, precise: Tensor) -> Scores:
        factors.selected = selected
        panel = Panel(factors, entrants, _HEAT_SHARE)
        return _in_full(problem, panel, torch.ones_like(precise), precise)

    return heat


def _seed(problem: Problem, panel: Panel) -> int:
    taken = len(problem.posterior.measured) + len(panel.factors.selected)
    return derive_seed(problem.seed, "mi", taken)


def _in_full(problem: Problem, panel: Panel, available: Tensor, precise: Tensor) -> Scores:
    """Score the `available` candidates, sampling until the `precise` ones meet the tolerance."""
    posterior, design, factors = problem.posterior, problem.design, panel.factors
    seed = _seed(problem, panel)
    tolerance, most = design.standard_error, design.outer_samples
    outcomes, left = _summary(panel)
    whole, whole_error = torch.zeros_like(left), torch.zeros_like(left)
    whole[available], whole_error[available] = entropy(outcomes[available], tolerance, most, seed)
    stream = Stream(available.device, seed, "outer")
    size = factors.size + posterior.width * len(left) + factors.length
    average, dropped = Average(torch.zeros_like(left)), 0.0
    wanted = min(_FIRST_SAMPLES, most)
    while wanted > average.count:
        for chunk in chunks(wanted - average.count, max(16, budget(posterior) // (40 * size))):
            found, lost = divergences(panel, chunk.stop - chunk.start, stream, tolerance)
            average.add(found)
            dropped += float(lost.sum())
        excess = float(average.error[precise].max()) / tolerance
        if excess > 1:
            wanted = min(most, math.ceil(1.15 * excess**2 * average.count))
    variance = whole_error.square() + average.error.square() + (dropped / average.count) ** 2
    value = (whole - left - average.mean).clamp(min=0.0)
    return Scores(value, value, variance.sqrt())
