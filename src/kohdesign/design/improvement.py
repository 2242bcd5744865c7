"""Expected improvement (Jones, Schonlau and Welch, 1998), for batches and with limits.

    EI(c) = E[ (u(f(c)) − best)₊ · [f(c) keeps the limits] ]

Here f is the real process without noise, and u the goal's utility. Under each draw, `best` is the
highest utility within the limits among the measured settings, by their predicted values, and among
the selected and pending settings, by joint samples of f. Those samples stay as the batch grows.
Where inputs are observed and not chosen, each of their scenarios has its own `best`.

Given them, f(c) is Gaussian. Its objective is sampled only in the interval that improves on `best`,
and weighed by that interval's probability. All is summed in logarithms, so the score still ranks
candidates where an improvement is very unlikely (the aim of Ament and co-authors, 2023).
"""

from functools import partial

import numpy as np
import torch
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.design.criterion import Criterion, Problem, Scores
from kohdesign.design.incumbents import Scenarios, incumbents
from kohdesign.design.memory import ChunkCache, budget
from kohdesign.design.objective import Objective
from kohdesign.design.process_samples import (
    Pointwise,
    process_covariance,
    uniforms,
)
from kohdesign.design.racing import raced
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.observations import EXACT
from kohdesign.model.runtime import derive_seed, tensor

_SAMPLES, _ROUGH_SAMPLES, _ROUGH_DRAWS = 1024, 128, 64
_KEPT_SHARE = 0.3  # of the memory budget
_DEEPEST = -200.0  # the logarithm below which a gain falls more slowly, so as not to underflow
_TINY = 1e-300


def expected_improvement(problem: Problem) -> Criterion:
    """Expected improvement, raced among many candidates."""
    rough = partial(ExpectedImprovement, samples=_ROUGH_SAMPLES)
    return raced(problem, ExpectedImprovement, rough=rough, rough_draws=_ROUGH_DRAWS)


def truncated_normal(low: Array, high: Array, uniform: Array) -> tuple[Array, Array]:
    """The `uniform` quantile of z ~ N(0, 1) within (low, high), and log P(low < z < high).

    An interval is mirrored into the lower tail, where the logarithm of Φ is accurate.
    """
    sign = np.where(low > -high, -1.0, 1.0)
    near, far = np.maximum(sign * low, sign * high), np.minimum(sign * low, sign * high)
    log_near = log_ndtr(near)
    share = -np.expm1(log_ndtr(far) - log_near) if np.isfinite(far).any() else 1.0
    z = ndtri_exp(log_near + np.log1p(-uniform * share))
    return sign * z, log_near + np.log(np.maximum(share, _TINY))


class ExpectedImprovement:
    """The expected improvement of every candidate, in the objective's units."""

    def __init__(self, problem: Problem, samples: int = _SAMPLES) -> None:
        self.posterior = posterior = problem.posterior
        model, self.seed = posterior.model, problem.seed
        self.objective, self.axes = Objective.of(model.spec), model.scaling.outputs
        self.floor = self.objective.floor(self.axes)
        self.scenarios = Scenarios(posterior, self.objective)
        self.candidates, self.incumbents = problem.candidates, incumbents(posterior, self.objective)
        self.points, self.scenario = self.scenarios.nearest(problem.candidates)
        self.uniforms = uniforms(self.seed, len(posterior), samples, model.outputs)
        sampled = 4 * self.uniforms[0].size * len(self.points)
        self.chunks = list(posterior.draw_chunks(len(self.points), sampled))
        self._kept = ChunkCache[tuple[Conditional, Prediction, Array]](
            budget(posterior, _KEPT_SHARE) * problem.reused,
            model.numbers_per_draw(len(self.points), posterior.observations),
        )
        self.selected: list[int] = []

    def select(self, index: int) -> None:
        self.selected.append(index)

    def scores(self, available: Tensor) -> Scores:
        logs = self.logarithms()
        beyond = np.log1p(np.maximum(_DEEPEST - logs, 0))
        gain = tensor(np.exp(np.maximum(logs, _DEEPEST) - beyond), available.device)
        return Scores(gain, gain)

    def logarithms(self) -> Array:
        """log EI of each candidate: −∞ where nothing is predicted, as past the end of a curve."""
        draws, each, _, outputs = self.uniforms.shape
        rng = np.random.default_rng(derive_seed(self.seed, "selected"))
        values = len(self.selected) * len(self.scenarios) * outputs
        normals = rng.standard_normal((values, draws, each)).swapaxes(0, 1)
        totals = []
        for part in self.chunks:
            given, best = self._given_selected(part, tensor(normals[part], self.points.device))
            terms = self._log_improvements(given, best[..., self.scenario], self.uniforms[part])
            totals.append(logsumexp(np.where(np.isnan(terms), -np.inf, terms), (0, 1)))
        exists = self.posterior.reached(self.points)[:, self.objective.column]
        return np.where(exists, logsumexp(totals, 0) - np.log(draws * each), -np.inf)

    def _build(self, draws: slice) -> tuple[Conditional, Prediction, Array]:
        """The candidates' prediction, and each draw's best utility among the measured settings."""
        conditional = self.posterior.conditional(draws)
        best = np.full((draws.stop - draws.start, 1, len(self.scenarios)), self.floor)
        if len(self.incumbents):
            mean = conditional.mean(points := self.scenarios.every(self.incumbents))
            best = self._best(mean.unflatten(1, (len(self.axes), -1)).mT[:, None], points)
        return conditional, conditional.at(self.points), best

    def _best(self, scaled: Tensor, points: Tensor) -> Array:
        """The highest worth in each scenario, from (draws, samples, points, outputs)."""
        values = self.axes.user(scaled.cpu().numpy())
        values[..., ~self.posterior.reached(points)] = np.nan
        worth = self.objective.worth(values, self.floor)
        return worth.reshape(*worth.shape[:2], -1, len(self.scenarios)).max(2)

    def _given_selected(self, draws: slice, normals: Tensor) -> tuple[Pointwise, Array]:
        """The candidates given samples of f at the selected settings, and each sample's `best`.

        `normals` is (draws, selected × scenarios × outputs, samples of a draw), setting by setting.
        """
        conditional, prediction, best = self._kept.get(draws, self._build, draws)
        outputs = len(self.axes)
        mean, covariance = prediction.mean[..., None], process_covariance(conditional, prediction)
        if self.selected:
            chosen = conditional.at(points := self.scenarios.every(self.candidates[self.selected]))
            places = torch.arange(chosen.mean.shape[1], device=normals.device)
            order = places.view(outputs, -1).T.flatten()
            among = conditional.covariance(chosen, chosen).nan_to_num(0.0)
            linalg.diagonal(among).add_(chosen.sites.jitter.nan_to_num(1.0) + EXACT)
            factor = linalg.cholesky(among[:, order][:, :, order])
            cross = conditional.covariance(chosen, prediction).nan_to_num(0.0)
            gains = linalg.whiten(factor, cross[:, order]).mT
            mean = mean + gains @ normals
            covariance = covariance - linalg.point_products(gains, gains, outputs)
            values = chosen.mean[:, order, None] + factor @ normals
            best = np.maximum(best, self._best(values.mT.unflatten(2, (-1, outputs)), points))
        mean = mean.unflatten(1, (outputs, -1)).permute(0, 3, 2, 1)
        return Pointwise.of(mean, covariance, self.objective.column, self.axes), best

    def _log_improvements(self, given: Pointwise, best: Array, uniform: Array) -> Array:
        """The log of each sample's weighed improvement, (draws, samples of a draw, candidates)."""
        objective, k = self.objective, self.objective.column
        axis, mean, sd = self.axes.each[k], given.mean[..., k], given.factor[..., k, 0]
        # Past a bound the output stays at it, so an interval that holds the bound has no end.
        low, high = objective.better_than(best)
        low = np.where(low < axis.low, -np.inf, np.nan_to_num(axis.scaled(low), nan=-np.inf))
        high = np.where(high > axis.high, np.inf, np.nan_to_num(axis.scaled(high), nan=-1e9))
        with np.errstate(over="ignore", invalid="ignore"):
            z, log_mass = truncated_normal((low - mean) / sd, (high - mean) / sd, uniform[..., 0])
        others = np.broadcast_to(ndtri(uniform[..., 1:]), (*z.shape, len(self.axes) - 1))
        values = self.axes.user(given.at(np.concatenate([z[..., None], others], -1)))
        gained = objective.utility(values[..., k]) - best
        kept = objective.log_within_limits(values.reshape(-1, *values.shape[2:])).reshape(z.shape)
        return log_mass + np.log(np.maximum(gained, _TINY)) + kept
