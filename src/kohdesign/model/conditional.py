"""The Gaussian posterior of the real process given the measurements, under a chunk of draws."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.model import likelihood, linalg
from kohdesign.model.observations import Observations
from kohdesign.model.process import Process, Sites


@dataclass(frozen=True)
class Prediction:
    """The posterior mean at some points, with what their posterior covariances need."""

    sites: Sites
    mean: Tensor  # (draws, outputs · points)
    explained: Tensor  # (draws, outputs · points, entries): Σ(points, observed) L⁻ᵀ


class Solved(NamedTuple):
    """The factorised observations, which every prediction under these draws needs."""

    whitening: Tensor  # (draws, entries, entries): L⁻ᵀ
    innovations: Tensor  # (draws, entries, 1): L⁻¹ (y − μo)

    def of_draws(self, rows: slice | NDArray[np.intp]) -> "Solved":
        return Solved(self.whitening[rows], self.innovations[rows])


class Conditional:
    """The process at new points (*), conditioned on the observations (o).

    μ* + Σ*o Σoo⁻¹ (y − μo) is its mean and Σ** − Σ*o Σoo⁻¹ Σo* its covariance, with Σoo = L Lᵀ
    (Rasmussen and Williams, 2006, section 2.2).
    """

    def __init__(
        self, process: Process, observations: Observations, solved: Solved | None = None
    ) -> None:
        self.process, self.observations = process, observations
        self.outputs = process.outputs
        self.measured = process.at(observations.settings)
        if solved is None:
            whitened = likelihood.whitened(process, self.measured, observations, mend=True)
            solved = Solved(linalg.invert_factor(whitened.factor).mT, whitened.white[..., None])
        self.solved = solved
        self.whitening, self.innovations = solved

    def _explained(self, to_settings: Tensor) -> Tensor:
        return linalg.columns(to_settings, self.observations.index) @ self.whitening

    def mean(self, points: Tensor) -> Tensor:
        """The posterior mean alone, (draws, outputs · points): quicker than `at`."""
        sites = self.process.at(points)
        to_settings = self.process.covariance(sites, self.measured)
        to_entries = linalg.columns(to_settings, self.observations.index)
        return sites.mean + (to_entries @ (self.whitening @ self.innovations))[..., 0]

    def at(self, points: Tensor) -> Prediction:
        """Predict at points (points, columns)."""
        sites = self.process.at(points)
        explained = self._explained(self.process.covariance(sites, self.measured))
        return Prediction(sites, sites.mean + (explained @ self.innovations)[..., 0], explained)

    def covariance(self, left: Prediction, right: Prediction) -> Tensor:
        """The posterior covariance without noise, (draws, outputs · left, outputs · right)."""
        prior = self.process.covariance(left.sites, right.sites)
        return prior.baddbmm_(left.explained, right.explained.mT, alpha=-1)

    def joint(self, prediction: Prediction) -> Tensor:
        """The covariance of one new measurement at each point, noise included."""
        covariance = self.covariance(prediction, prediction)
        linalg.diagonal(covariance).add_(self.process.measurement_noise(prediction.sites))
        return covariance

    def pointwise(self, prediction: Prediction) -> Tensor:
        """The p × p diagonal blocks of `joint`, as (draws, points, p, p)."""
        explained = linalg.point_products(prediction.explained, prediction.explained, self.outputs)
        noise = self.process.measurement_noise(prediction.sites)
        noise = linalg.by_point(noise[..., None], self.outputs)[..., 0]
        return self.process.pointwise(prediction.sites) - explained + torch.diag_embed(noise)

    def process_variance(self, prediction: Prediction) -> Tensor:
        """The posterior variance without noise, (draws, outputs · points)."""
        prior = linalg.diagonal(self.process.pointwise(prediction.sites)).mT.flatten(1)
        return prior - torch.linalg.vecdot(prediction.explained, prediction.explained)

    def discrepancy(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """Mean and variance of the discrepancy alone, each (draws, points, outputs)."""
        sites = self.process.at(points)
        explained = self._explained(self.process.discrepancy(sites, self.measured))
        mean = linalg.by_point(explained @ self.innovations, self.outputs)[..., 0]
        removed = linalg.point_products(explained, explained, self.outputs)
        return mean, linalg.diagonal(self.process.pointwise_discrepancy(sites) - removed)
