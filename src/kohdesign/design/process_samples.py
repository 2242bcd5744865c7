"""Samples of the real process, free of noise, from the mixture over the posterior draws.

Samples are drawn in the same way at any settings, with the same random numbers. So a difference
between two settings' scores is not chance, even if they are scored in separate calls.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.design.objective import Objective
from kohdesign.model import linalg
from kohdesign.model.axes import OutputAxes
from kohdesign.model.conditional import Conditional, Prediction
from kohdesign.model.observations import EXACT
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import derive_seed
from kohdesign.model.summaries import WIDEST_LOG


@dataclass(frozen=True)
class Pointwise:
    """The Gaussian of the outputs at each point, under each sample. All in scaled units.

    The objective comes first in the factor's columns, so its value depends on one normal alone.
    """

    mean: Array  # (draws, samples of a draw or 1, points, outputs)
    factor: Array  # (draws, 1, points, outputs, outputs): L, with the covariance L Lᵀ

    @classmethod
    def of(cls, mean: Tensor, covariance: Tensor, first: int, axes: OutputAxes) -> "Pointwise":
        """Factorise (draws, points, outputs, outputs), taking the output `first` first."""
        order = [first, *(k for k in range(len(axes)) if k != first)]
        variance = linalg.diagonal(covariance).nan_to_num(0.0).clamp(min=EXACT)
        ordered = covariance.nan_to_num(0.0).diagonal_scatter(variance, dim1=-2, dim2=-1)
        ordered = ordered[..., order, :][..., order]
        factor = linalg.cholesky(ordered)[..., np.argsort(order).tolist(), :].cpu().numpy()
        widest = np.array([WIDEST_LOG / axis.unit if axis.log else np.inf for axis in axes])
        factor *= np.minimum(1, widest / variance.sqrt().cpu().numpy())[..., None]
        return cls(mean.cpu().numpy(), factor[:, None])

    def at(self, normals: Array) -> Array:
        """mean + L z, for z of (draws, samples of a draw, points or 1, outputs)."""
        columns = range(normals.shape[-1])
        return self.mean + sum(self.factor[..., k] * normals[..., k, None] for k in columns)


def process_covariance(conditional: Conditional, prediction: Prediction) -> Tensor:
    """The outputs' posterior covariance at each point without noise, (draws, points, p, p)."""
    outputs, sites = conditional.outputs, prediction.sites
    explained = linalg.point_products(prediction.explained, prediction.explained, outputs)
    jitter = linalg.by_point(sites.jitter[..., None], outputs)[..., 0]
    return conditional.process.pointwise(sites) - explained + jitter.diag_embed()


def uniforms(seed: int, draws: int, samples: int, outputs: int) -> Array:
    """At least `samples` scrambled Sobol points, as (draws, samples of a draw, 1, outputs)."""
    each = 2 ** max(0, int(np.ceil(np.log2(samples / draws) - 0.1)))
    from scipy.stats import qmc  # slow to import, and a saved fit can do without

    engine = qmc.Sobol(outputs, seed=derive_seed(seed, "process samples"))
    points = engine.random_base2(int(np.ceil(np.log2(draws * each))))[: draws * each]
    return points.clip(1e-9, 1 - 1e-9).reshape(draws, each, 1, outputs)


def marginal_samples(
    posterior: Posterior, objective: Objective, settings: Array, samples: int
) -> Array:
    """Sample the outputs at each setting on its own: (samples, settings, outputs), user's units.

    The samples run through the scenarios of any unknown inputs too.
    """
    axes, model = posterior.model.scaling.outputs, posterior.model
    points = posterior.points(objective.points(settings))
    normals = ndtri(uniforms(model.spec.seed, len(posterior), samples // 2, len(axes)))
    normals = np.concatenate([normals, -normals], 1)  # so that a mean of linear values is exact
    parts = []
    for draws in posterior.draw_chunks(len(points)):
        conditional = posterior.conditional(draws)
        prediction = conditional.at(points)
        mean = prediction.mean.unflatten(1, (len(axes), -1)).mT[:, None]
        covariance = process_covariance(conditional, prediction)
        parts.append(Pointwise.of(mean, covariance, objective.column, axes).at(normals[draws]))
    values = np.concatenate(parts).reshape(-1, len(points), len(axes))
    values[:, ~posterior.reached(points)] = np.nan
    return axes.user(over_scenarios(values, len(settings)))


def over_scenarios(values: Array, settings: int) -> Array:
    """Move the scenarios from the points of (samples, ..., points, outputs) to the samples."""
    *leading, _, outputs = values.shape
    apart = np.moveaxis(values.reshape(*leading, settings, -1, outputs), -2, 0)
    return apart.reshape(-1, *leading[1:], settings, outputs)
