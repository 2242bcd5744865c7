"""Scores of a predictive mixture against a known truth, for each point and output."""

import math

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model.axes import OutputAxes, OutputAxis
from kohdesign.model.marginals import Marginals
from kohdesign.model.runtime import tensor
from kohdesign.model.summaries import moments

_PARTNERS = 16
_CELLS, _TAIL = 200, 1e-4  # of the integral on a scale that is not linear, and the mass left out


def _mean_absolute(mean: Tensor, variance: Tensor) -> Tensor:
    """E|X| = μ erf(μ / √(2σ²)) + √(2σ² / π) exp(−μ² / 2σ²), for X ~ N(μ, σ²)."""
    width = (2 * variance).sqrt()
    ratio = mean / width
    return (
        mean * ratio.erf() + width / math.sqrt(math.pi) * (-ratio.square()).clamp_(min=-60).exp_()
    )


def crps(prediction: Marginals, truth: Tensor) -> Tensor:
    """The continuous ranked probability score E|X − y| − ½ E|X − X′|, as (points, outputs).

    X and X′ are independent draws from the predictive mixture of normals, and y is the truth
    (Gneiting and Raftery, 2007). Both terms have a closed form for each component and each pair.
    Beyond 33 components, each is paired with 32 others spread evenly through the sample. Every
    one counts equally, which leaves an error far below that of the posterior draws themselves.
    """
    means, variances = prediction.means, prediction.variances
    count = len(means)
    if count <= 2 * _PARTNERS + 1:
        shifts = list(range(1, count))
    else:
        shifts = [(2 * k + 1) * count // (4 * _PARTNERS) + 1 for k in range(_PARTNERS)]
    between = _mean_absolute(torch.zeros_like(means), 2 * variances).mean(0) / count
    for shift in shifts:
        pairs = _mean_absolute(means - means.roll(shift, 0), variances + variances.roll(shift, 0))
        between += pairs.mean(0) * (1 - 1 / count) / len(shifts)
    return _mean_absolute(means - truth, variances).mean(0) - between / 2


def coverage(lower: Tensor, upper: Tensor, truth: Tensor, noise_sd: Tensor) -> Tensor:
    """The probability that a new measurement of the truth falls inside the interval."""
    sd = noise_sd.clamp(min=1e-100)
    return torch.special.ndtr((upper - truth) / sd) - torch.special.ndtr((lower - truth) / sd)


def crps_on_axis(prediction: Marginals, axis: OutputAxis, truth: Array) -> Array:
    """The CRPS of a transformed output in the user's units: ∫ (F(v) − [v ≥ y])² dv.

    The midpoint rule is used, on cells that are narrowest at the median, because a mixture's tails
    may be far wider than its core.
    """
    first, quarter, median, three_quarters, last = map(
        prediction.quantile, (_TAIL, 0.25, 0.5, 0.75, 1 - _TAIL)
    )
    width = ((three_quarters - quarter) / 2).clamp(min=1e-12)
    start, stop = (((end - median) / width).asinh() for end in (first, last))

    def node(cells: float) -> Tensor:
        return median + width * torch.lerp(start, stop, cells / _CELLS).sinh()

    def edge(cells: int) -> Array:
        return axis.user(node(cells).cpu().numpy())

    sds, left = prediction.variances.sqrt(), edge(0)
    total = np.maximum(left - truth, 0)
    for cell in range(_CELLS):
        right = edge(cell + 1)
        below = torch.special.ndtr((node(cell + 0.5) - prediction.means) / sds).mean(0)
        share, split = below.cpu().numpy(), np.clip(truth, left, right)
        total += share**2 * (split - left) + (1 - share) ** 2 * (right - split)
        left = right
    return total + np.maximum(truth - left, 0)


def in_user_units(
    prediction: Marginals, outputs: OutputAxes, truth: Array, noise_sd: Array
) -> dict[str, Array]:
    """The mean, the 95% interval and their scores, each (points, outputs)."""
    device = prediction.means.device
    scaled, noise = tensor(outputs.scaled(truth), device), tensor(noise_sd / outputs.units, device)
    ends = prediction.interval()
    lower, upper = (outputs.user(end.cpu().numpy()) for end in ends)
    errors = outputs.units * crps(prediction, scaled).cpu().numpy()
    covered = coverage(*ends, scaled, noise).cpu().numpy()
    for k, axis in enumerate(outputs.each):
        if axis.linear:
            continue
        own = Marginals(prediction.means[..., k, None], prediction.variances[..., k, None])
        errors[:, k] = crps_on_axis(own, axis, truth[:, k, None])[:, 0]
        # A measurement past a bound is read as at the bound, which an interval may include.
        low = np.where(lower[:, k] <= axis.low, -np.inf, lower[:, k])
        high = np.where(upper[:, k] >= axis.high, np.inf, upper[:, k])
        columns = (tensor(each, device) for each in (low, high, truth[:, k], noise_sd[k]))
        covered[:, k] = coverage(*columns).cpu().numpy()
    mean, _ = moments(prediction, outputs.each)
    return {"mean": mean, "lower": lower, "upper": upper, "crps": errors, "covered": covered}
