"""Where experiments give a result: a Gaussian process classifier. No torch here.

An experiment succeeds where a latent f(x) is positive, unless an accident spoils it:
P(success | f) = (1 − accidents) Φ(f / softness). Each of a few priors for f is fitted by
expectation propagation (EP), and their chances are averaged by their evidence.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import betaln, log_ndtr, ndtr, softmax

from kohdesign.base.arrays import Array
from kohdesign.model.scaling import Scaling
from kohdesign.study.study import Study

Chance = Callable[[Array], Array]  # (settings, inputs) in the user's units to (settings,)

_MEAN, _SOFTNESS = 0.7, 0.03  # in units of f, whose prior sd is about 1
_ACCIDENTS = {0.01: 0.7, 0.15: 0.3}  # the rate, and its prior probability
_NO_REGION = 0.3  # the prior probability that all failures are accidents
_LANDMARKS = 80  # beyond so many settings, f is expanded about a spread of them
_REPEATS = 3  # of one outcome at one setting that count
_SWEEPS, _DAMPING, _SETTLED = 60, 0.5, 2e-3


@dataclass(frozen=True)
class Shape:
    """A prior for f: a constant, a plane, and a smooth part, over some of the columns."""

    columns: slice
    lengthscale: float
    smooth: float  # the smooth part's sd

    def covariance(self, left: Array, right: Array) -> Array:
        left, right = left[:, self.columns], right[:, self.columns]
        near = np.exp(-0.5 * cdist(left, right, "sqeuclidean") / self.lengthscale**2)
        return 0.5 + left @ right.T + self.smooth**2 * near

    def variance(self, points: Array) -> Array:
        return 0.5 + np.square(points[:, self.columns]).sum(1) + self.smooth**2


def _shapes(widths: list[int]) -> Iterator[tuple[Shape, float]]:
    """With their prior probabilities. Often one input alone decides, so each has its own."""
    reach, every = len(widths) ** 0.5, slice(None)
    yield Shape(every, reach, 0.3), 0.25
    yield Shape(every, reach, 3.0), 0.2
    yield Shape(every, 0.4 * reach, 1.5), 0.15
    for width, end in zip(widths, np.cumsum(widths), strict=True):
        yield Shape(slice(end - width, end), 1.0, 1.0), 0.4 / len(widths)


class Classifier:
    """f = mean + features · weights, with N(0, 1) weights; exact at the landmarks."""

    def __init__(
        self, shape: Shape, accidents: float, points: Array, succeeded: Array, landmarks: Array
    ) -> None:
        self.shape, self.accidents, self.landmarks = shape, accidents, landmarks
        sizes, directions = np.linalg.eigh(shape.covariance(landmarks, landmarks))
        kept = sizes > 1e-5
        self.whitening = directions[:, kept] / np.sqrt(sizes[kept])
        self._propagate(*self._features(points), succeeded)

    def _features(self, points: Array) -> tuple[Array, Array]:
        """And the variance that they leave."""
        features = self.shape.covariance(points, self.landmarks) @ self.whitening
        left = self.shape.variance(points) - np.square(features).sum(1)
        return features, left.clip(min=0) + _SOFTNESS**2

    def _tilted(self, mean: Array, variance: Array, succeeded: Array) -> tuple[Array, Array, Array]:
        """log P(outcome) for f ~ N(mean, variance), its slope in the mean, and −its curvature."""
        sign, sd = 2 * succeeded - 1, np.sqrt(variance)
        z, spared = sign * (_MEAN + mean) / sd, np.log1p(-self.accidents)
        floor = np.where(succeeded, -np.inf, np.log(self.accidents))
        log_mass = np.logaddexp(floor, spared + log_ndtr(z))
        ratio = np.exp(spared - z**2 / 2 - log_mass) / np.sqrt(2 * np.pi)
        return log_mass, sign * ratio / sd, ratio * (z + ratio) / variance

    def _propagate(self, features: Array, left: Array, succeeded: Array) -> None:
        """Each outcome is replaced by a factor exp(shift · f − precision · f² / 2)."""
        precision, shift, before = np.zeros((3, len(features)))
        for sweep in range(_SWEEPS):
            inverse = np.eye(features.shape[1]) + features.T * precision @ features
            self.covariance = np.linalg.inv(inverse)
            self.weights = self.covariance @ (shift @ features)
            mean, variance = self._moments(features)
            without = 1 / (1 / variance - precision)  # the cavity: f without its own factor
            centre = without * (mean / variance - shift)
            log_mass, slope, curvature = self._tilted(centre, without + left, succeeded)
            if sweep == _SWEEPS - 1 or np.abs(log_mass - before).max() < _SETTLED:
                break
            # A likely accident would widen f. Matching its mean alone keeps EP stable.
            wanted = curvature.clip(min=0) / (1 - without * curvature.clip(min=0))
            precision += _DAMPING * (wanted - precision)
            shift += _DAMPING * (slope + wanted * (centre + without * slope) - shift)
            before = log_mass
        factors = np.log(variance / without) + mean**2 / variance - centre**2 / without
        whole = shift @ mean - np.linalg.slogdet(inverse)[1]
        self.log_evidence = log_mass.sum() + (whole - factors.sum()) / 2

    def _moments(self, features: Array) -> tuple[Array, Array]:
        return features @ self.weights, (features @ self.covariance * features).sum(1)

    def __call__(self, points: Array) -> Array:
        features, left = self._features(points)
        mean, variance = self._moments(features)
        return (1 - self.accidents) * ndtr((_MEAN + mean) / np.sqrt(variance + left))


def _spread(points: Array) -> Array:
    """Each is the farthest from those before it."""
    taken, gaps = [0], cdist(points[:1], points)[0]
    while len(taken) < _LANDMARKS and gaps.any():
        taken.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, cdist(points[taken[-1:]], points)[0])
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
        landmarks = _spread(points)
        for (shape, prior), (accidents, share) in product(_shapes(widths), _ACCIDENTS.items()):
            chances.append(fitted := Classifier(shape, accidents, points, succeeded, landmarks))
            logs.append(np.log((1 - _NO_REGION) * prior * share) + fitted.log_evidence)
    weighted = [pair for pair in zip(softmax(logs), chances, strict=True) if pair[0] > 1e-6]

    def chance(settings: Array) -> Array:
        points = centred(settings)
        return np.sum([weight * each(points) for weight, each in weighted], axis=0)

    return chance
