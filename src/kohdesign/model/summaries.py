"""The moments and intervals of a predictive mixture, in the user's units."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from kohdesign.base.arrays import Array
from kohdesign.model.axes import OutputAxis
from kohdesign.model.marginals import Marginals

# The exponential of a mixture's far tail would rule its mean, though a few draws stand for it.
# So draws beyond these quantiles of the draws' means, and of their variances, count as at them.
_MEANS, _VARIANCES = (0.025, 0.975), 0.9
WIDEST_LOG = 1.0  # the sd of a logarithm, beyond which its mean would be all tail
_WILD = 8.0  # in the spread of most draws
_NODES = 24


@dataclass(frozen=True)
class Summary:
    """A prediction in the user's units. Each field is (points, outputs)."""

    mean: Array
    sd: Array
    lower: Array  # of the central 95%
    upper: Array


def moments(mixture: Marginals, axes: list[OutputAxis]) -> tuple[Array, Array]:
    """The mean and sd of the outputs themselves, whatever scale they were modelled on."""
    mixture = _winsorised(mixture)
    mean, sd = mixture.mean.cpu().numpy(), mixture.sd.cpu().numpy()
    for k, axis in enumerate(axes):
        if axis.linear:
            mean[:, k], sd[:, k] = axis.user(mean[:, k]), axis.unit * sd[:, k]
        else:
            own = Marginals(mixture.means[..., k, None], mixture.variances[..., k, None])
            mean[:, k], sd[:, k] = _by_quadrature(own, axis)
    return mean, sd


def _winsorised(mixture: Marginals) -> Marginals:
    """The mixture with its few wild draws pulled in, such as those near a simulator's pole."""
    count = len(mixture.means)
    low, high = (mixture.means.kthvalue(max(1, round(share * count)), 0).values for share in _MEANS)
    usual = mixture.variances.kthvalue(max(1, round(_MEANS[1] * count)), 0).values
    reach = _WILD * (usual + ((high - low) / 4).square()).sqrt()
    means = mixture.means.clamp(low - reach, high + reach)
    return Marginals(means, mixture.variances.minimum(reach.square()))


def _by_quadrature(mixture: Marginals, axis: OutputAxis) -> tuple[Array, Array]:
    """The mean and sd of axis.user(y), by Gauss-Hermite quadrature under each draw."""
    means, variances = (each[..., 0].cpu().numpy() for each in (mixture.means, mixture.variances))
    if axis.log:
        means = means.clip(*np.quantile(means, _MEANS, axis=0))
        variances = variances.clip(max=np.quantile(variances, _VARIANCES, axis=0))
        variances = variances.clip(max=(WIDEST_LOG / axis.unit) ** 2)
    sds = np.sqrt(variances)
    centre = axis.user(means.mean(0))
    first, second = np.zeros((2, len(centre)))
    nodes, weights = hermegauss(_NODES)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        offsets = axis.user(means + node * sds) - centre
        first += weight * offsets.mean(0)
        second += weight * np.square(offsets).mean(0)
    return np.clip(centre + first, axis.low, axis.high), np.sqrt(np.maximum(second - first**2, 0))


def summarise(mixture: Marginals, axes: list[OutputAxis]) -> Summary:
    """The mean, sd and central 95% interval. Quantiles pass through the transform exactly."""
    lower, upper = (
        np.stack([axis.user(end[:, k].cpu().numpy()) for k, axis in enumerate(axes)], 1)
        for end in mixture.interval()
    )
    return Summary(*moments(mixture, axes), lower, upper)
