"""Where experiments give a result: Gaussian process classification. No torch here.

An experiment succeeds where a latent function is positive, unless an accident spoils it:

    P(success | f) = (1 − accident rate) Φ((m + f(x)) / s),    f ~ GP(0, k)

Each of a few kernels k and rates is fitted by expectation propagation (EP; Rasmussen and Williams,
2006, section 3.6), and their predictions are averaged by their posterior probabilities.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy  # its `spatial` is slow to import, and loads on first use
from scipy.special import betaln, log_ndtr, ndtr, softmax

from kohdesign.base.arrays import Array
from kohdesign.model.scaling import Scaling
from kohdesign.study.study import Study

Chance = Callable[[Array], Array]  # (settings, inputs) in the user's units to (settings,)

_MEAN, _PROBIT_SD = 0.7, 0.03  # m and s, in units of f, whose prior sd is about 1
_ACCIDENT_RATES = {0.01: 0.7, 0.15: 0.3}  # the rate, and its prior probability
_NO_REGION = 0.3  # the prior probability that all failures are accidents
_INDUCING_POINTS = 80  # at most; with more settings, f has a low-rank approximation
_REPEATS = 3  # at most so many equal outcomes at one setting count
_SWEEPS, _DAMPING, _TOLERANCE = 60, 0.5, 2e-3


@dataclass(frozen=True)
class LatentKernel:
    """k(x, x′) = ½ + x · x′ + amplitude² exp(−|x − x′|² / 2 lengthscale²), over `columns`."""

    columns: slice
    lengthscale: float
    amplitude: float

    def covariance(self, left: Array, right: Array) -> Array:
        left, right = left[:, self.columns], right[:, self.columns]
        near = np.exp(
            -0.5 * scipy.spatial.distance.cdist(left, right, "sqeuclidean") / self.lengthscale**2
        )
        return 0.5 + left @ right.T + self.amplitude**2 * near

    def variance(self, points: Array) -> Array:
        return 0.5 + np.square(points[:, self.columns]).sum(1) + self.amplitude**2


def _kernels(widths: list[int]) -> Iterator[tuple[LatentKernel, float]]:
    """The kernels and their prior probabilities. Often one input decides, so each has one."""
    diagonal, every = len(widths) ** 0.5, slice(None)
    yield LatentKernel(every, diagonal, 0.3), 0.25
    yield LatentKernel(every, diagonal, 3.0), 0.2
    yield LatentKernel(every, 0.4 * diagonal, 1.5), 0.15
    for width, end in zip(widths, np.cumsum(widths), strict=True):
        yield LatentKernel(slice(end - width, end), 1.0, 1.0), 0.4 / len(widths)


class Classifier:
    """The EP posterior of f = features · w, w ~ N(0, I). Calling it gives P(success).

    The features are k(x, Z) K_ZZ^−½ at the inducing points Z. The variance that they miss counts
    as independent noise, as in FITC (Snelson and Ghahramani, 2006).
    """

    def __init__(
        self,
        kernel: LatentKernel,
        accident_rate: float,
        points: Array,
        succeeded: Array,
        inducing: Array,
    ) -> None:
        self.kernel, self.accident_rate, self.inducing = kernel, accident_rate, inducing
        eigenvalues, eigenvectors = np.linalg.eigh(kernel.covariance(inducing, inducing))
        kept = eigenvalues > 1e-5
        self.whitening = eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])
        self._propagate(*self._features(points), succeeded)

    def _features(self, points: Array) -> tuple[Array, Array]:
        """The features (points, rank), and the noise variance (points,): s² plus what they miss."""
        features = self.kernel.covariance(points, self.inducing) @ self.whitening
        residual_variance = self.kernel.variance(points) - np.square(features).sum(1)
        return features, residual_variance.clip(min=0) + _PROBIT_SD**2

    def _tilted(self, mean: Array, variance: Array, succeeded: Array) -> tuple[Array, Array, Array]:
        """log Z = log P(outcome) for f ~ N(mean, variance), ∂ log Z/∂mean, and −∂² log Z/∂mean²."""
        sign, sd = 2 * succeeded - 1, np.sqrt(variance)
        z, log_no_accident = sign * (_MEAN + mean) / sd, np.log1p(-self.accident_rate)
        floor = np.where(succeeded, -np.inf, np.log(self.accident_rate))
        log_mass = np.logaddexp(floor, log_no_accident + log_ndtr(z))
        ratio = np.exp(log_no_accident - z**2 / 2 - log_mass) / np.sqrt(2 * np.pi)
        return log_mass, sign * ratio / sd, ratio * (z + ratio) / variance

    def _propagate(self, features: Array, noise: Array, succeeded: Array) -> None:
        """Damped parallel EP. Each outcome's site is exp(shift · f − precision · f² / 2).

        The cavity is the posterior of f without that site. The site is updated so that cavity ×
        site has the mean and variance of cavity × likelihood, the tilted distribution.
        """
        precision, shift, before = np.zeros((3, len(features)))
        for sweep in range(_SWEEPS):
            weight_precision = np.eye(features.shape[1]) + features.T * precision @ features
            self.covariance = np.linalg.inv(weight_precision)
            self.weights = self.covariance @ (shift @ features)
            mean, variance = self._moments(features)
            cavity_variance = 1 / (1 / variance - precision)
            cavity_mean = cavity_variance * (mean / variance - shift)
            log_mass, slope, curvature = self._tilted(
                cavity_mean, cavity_variance + noise, succeeded
            )
            if sweep == _SWEEPS - 1 or np.abs(log_mass - before).max() < _TOLERANCE:
                break
            # A likely accident would widen f. Matching its mean alone keeps EP stable.
            matched = curvature.clip(min=0) / (1 - cavity_variance * curvature.clip(min=0))
            precision += _DAMPING * (matched - precision)
            shift += _DAMPING * (slope + matched * (cavity_mean + cavity_variance * slope) - shift)
            before = log_mass
        site_terms = (
            np.log(variance / cavity_variance)
            + mean**2 / variance
            - cavity_mean**2 / cavity_variance
        )
        joint_term = shift @ mean - np.linalg.slogdet(weight_precision)[1]
        self.log_evidence = log_mass.sum() + (joint_term - site_terms.sum()) / 2

    def _moments(self, features: Array) -> tuple[Array, Array]:
        """The posterior mean and variance of features · w, each (points,)."""
        return features @ self.weights, (features @ self.covariance * features).sum(1)

    def __call__(self, points: Array) -> Array:
        features, noise = self._features(points)
        mean, variance = self._moments(features)
        return (1 - self.accident_rate) * ndtr((_MEAN + mean) / np.sqrt(variance + noise))


def _farthest_points(points: Array) -> Array:
    """Points that cover the rest: each is the farthest from those before it."""
    taken, gaps = [0], scipy.spatial.distance.cdist(points[:1], points)[0]
    while len(taken) < _INDUCING_POINTS and gaps.any():
        taken.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, scipy.spatial.distance.cdist(points[taken[-1:]], points)[0])
    return points[taken]


def success_chance(study: Study, scaling: Scaling) -> Chance | None:
    """The chance that an experiment gives a result; None if none has failed."""
    if study.failed is None or not len(study.failed):
        return None
    widths = scaling.inputs.widths

    def centred(settings: Array) -> Array:
        return 2 * scaling.inputs.scaled(settings) - 1

    outcomes = np.r_[np.ones(len(study.field.inputs)), np.zeros(len(study.failed))]
    rows = np.column_stack([centred(np.vstack([study.field.inputs, study.failed])), outcomes])
    rows, repeats = np.unique(rows, axis=0, return_counts=True)
    rows = rows.repeat(repeats.clip(max=_REPEATS), axis=0)
    points, succeeded = rows[:, :-1], rows[:, -1]
    # With no region, the rate of accidents has a Beta(1, 4) prior.
    good, bad = 4 + succeeded.sum(), 1 + (1 - succeeded).sum()
    logs = [np.log(_NO_REGION) + betaln(good, bad) - betaln(4, 1)]
    chances: list[Chance] = [lambda points: np.full(len(points), good / (good + bad))]
    if widths:
        inducing = _farthest_points(points)
        for (kernel, prior), (rate, share) in product(_kernels(widths), _ACCIDENT_RATES.items()):
            chances.append(fitted := Classifier(kernel, rate, points, succeeded, inducing))
            logs.append(np.log((1 - _NO_REGION) * prior * share) + fitted.log_evidence)
    weighted = [pair for pair in zip(softmax(logs), chances, strict=True) if pair[0] > 1e-6]

    def chance(settings: Array) -> Array:
        points = centred(settings)
        return np.sum([weight * each(points) for weight, each in weighted], axis=0)

    return chance
