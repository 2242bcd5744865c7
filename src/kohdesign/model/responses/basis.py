"""The runs' curves as a mean and a few principal components. No torch here."""

from dataclasses import dataclass

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.model.axes import snap
from kohdesign.model.scaling import Scaling, row_order
from kohdesign.study.study import Runs

_MOST_NODES, _MOST_COMPONENTS = 300, 10
_LEFT_OVER = 2e-5  # share of the variance that the components may leave
_FILLING_STEPS = 25
# The misfit of neighbouring nodes is far from independent, so it counts for less.
_NODES_FOR_ONE = 10.0
UNKNOWN = 1.0  # the variance where no run reaches: that of the runs as a whole


def resampled(positions: Array, values: Array, nodes: Array) -> Array:
    """Interpolate linearly at `nodes`, skipping NaN values. The result is NaN beyond their ends."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(nodes), np.nan)
    return np.interp(nodes, positions[known], values[known], np.nan, np.nan)


@dataclass(frozen=True)
class Basis:
    """run ≈ mean + Σ coefficient · component, in scaled units, with coefficients of variance 1."""

    nodes: Array  # (nodes,)
    mean: Array  # (outputs, nodes)
    components: Array  # (outputs, nodes, components)
    left_over: Array  # (outputs, nodes): the variance that they leave
    curves: Array  # (runs, outputs, nodes); NaN where a run has no value
    coefficients: Array  # (runs, components)
    uncertainty: Array  # (runs, components): their variance, where a run lacks some nodes

    @classmethod
    def of(cls, runs: Runs, scaling: Scaling) -> "Basis":
        """Resample the runs' curves on common nodes, and take their principal components."""
        assert runs.curves is not None
        positions = [scaling.axis.scaled(curve.positions[:, None])[:, 0] for curve in runs.curves]
        nodes = np.unique(np.concatenate(positions))
        if len(nodes) > _MOST_NODES:
            nodes = np.unique(
                np.quantile(np.concatenate(positions), np.linspace(0, 1, _MOST_NODES))
            )
        curves = np.array(
            [
                [resampled(at, values, nodes) for values in scaling.outputs.scaled(curve.values).T]
                for at, curve in zip(positions, runs.curves, strict=True)
            ]
        )
        reached = (~np.isnan(curves)).sum(0) >= 2
        if not reached.any(1).all():
            raise InputError(
                "No two simulator runs share any part of the curve's axis. Each run must be a "
                "curve: several rows with the same inputs and parameters."
            )
        order = row_order(np.nan_to_num(curves[:, reached]))
        mean, components, left_over, *by_run = _principal_components(curves[order][:, reached])
        table = np.zeros((*reached.shape, 2 + components.shape[1]))
        table[reached] = np.column_stack([mean, left_over, components])
        for own, known in zip(table, reached, strict=True):
            own[~known, 0] = np.interp(nodes[~known], nodes[known], own[known, 0])
            own[~known, 1] = UNKNOWN
        by_run = [snap(each[order.argsort()]) for each in by_run]
        return cls(nodes, table[..., 0], table[..., 2:], table[..., 1], curves, *by_run)


def _principal_components(curves: Array) -> tuple[Array, Array, Array, Array, Array]:
    """The mean, components, left-over variance, coefficients and their variance, as in `Basis`.

    `curves` is (runs, nodes). Gaps are filled by iteration: a partial run gets the Gaussian
    posterior of its coefficients given the nodes that it has, as in probabilistic PCA.
    """
    known = ~np.isnan(curves)
    filled = np.where(known, curves, np.nanmean(curves, 0))
    count, partial = len(curves), ~known.all(1)
    for step in range(_FILLING_STEPS if partial.any() else 1):
        mean = filled.mean(0)
        variances, directions = np.linalg.eigh((filled - mean).T @ (filled - mean) / count)
        variances, directions = variances[::-1].clip(min=0), directions[:, ::-1]
        needed = int((variances[::-1].cumsum() > _LEFT_OVER * variances.sum()).sum())
        # Components come in one by one, or the first guesses at the gaps would become some.
        rank = min(needed, _MOST_COMPONENTS, 1 + step // 2 if partial.any() else needed)
        directions = directions[:, :rank] * np.where(directions[:, :rank].sum(0) < 0, -1, 1)
        components = directions * np.sqrt(variances[:rank])
        coefficients = (filled - mean) @ directions / np.sqrt(variances[:rank])
        uncertainty = np.zeros(coefficients.shape)
        misfit = np.where(known, filled - mean - coefficients @ components.T, np.nan)
        if partial.any():
            noise = _NODES_FOR_ONE * np.nanmean(misfit**2) + 1e-10
            seen = known[partial, :, None] * components
            covariance = np.linalg.inv(seen.mT @ seen / noise + np.eye(rank))
            projected = seen.mT @ (filled - mean)[partial, :, None] / noise
            coefficients[partial] = (covariance @ projected)[..., 0]
            uncertainty[partial] = covariance.diagonal(0, 1, 2)
            filled = np.where(known, curves, mean + coefficients @ components.T)
    # Two components at least, so that one form of the emulator serves all curves.
    idle = ((0, 0), (0, max(0, 2 - rank)))
    padded = [np.pad(each, idle) for each in (components, coefficients, uncertainty)]
    return mean, padded[0], np.nanmean(misfit**2, 0), padded[1], padded[2]
