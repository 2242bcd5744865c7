"""How the discrepancy's amplitude varies over the inputs.

A form gives features f(x), and the discrepancy's covariance is multiplied by f(x) · f(x′).
Every form is the constant amplitude when its `strength` is not positive, as half of the prior is.
"""

import math
from collections.abc import Callable, Mapping
from itertools import product
from typing import Protocol

import torch
from torch import Tensor

from kohdesign.model.priors import Block, normal_block
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import Scaling

# Without a ceiling, a few draws with vast amplitudes where nothing is measured rule the variance.
_CEILING = 30.0


class Form(Protocol):
    """One way in which the amplitude may vary, with the priors of its unknowns."""

    priors: dict[str, Block]

    def features(self, values: Mapping[str, Tensor], points: Tensor, simulated: Tensor) -> Tensor:
        """The features f(x), (draws, outputs, points, features).

        `simulated` is the surrogate's mean m(x), (draws, outputs, points).
        """


def _strength(values: Mapping[str, Tensor]) -> Tensor:
    return values["strength"].clamp(min=0.0)[..., None]


def _exponential(log_amplitude: Tensor, simulated: Tensor) -> Tensor:
    """A capped exponential: 1 at zero, close to exp around it, and at most the ceiling."""
    amplitude = _CEILING * torch.sigmoid(log_amplitude - math.log(_CEILING - 1))
    return amplitude.expand_as(simulated)[..., None]


def _shape_priors(scaling: Scaling, spreads: list[float]) -> dict[str, Block]:
    """The priors of `strength`, and of basis coefficients with a `spread` for each order."""
    share = 1 / math.sqrt(max(1, len(scaling.points)))
    functions = list(product(enumerate(spreads), scaling.points.columns))
    names = [f"{label} {order + 1}" for (order, _), (label, _) in functions]
    # A level is there or not, so one function of it is all that there is.
    sd = [0.0 if level and order else spread * share for (order, spread), (_, level) in functions]
    return {
        "strength": normal_block("shared", ["all"]),
        "shape": normal_block("basis_function", names, sd),
    }


class Quadratic:
    """log a(x) = strength · Σ over inputs of a quadratic."""

    def __init__(self, scaling: Scaling, runs: Tensor) -> None:
        self.priors = _shape_priors(scaling, [2.0, 1.0])

    def features(self, values: Mapping[str, Tensor], points: Tensor, simulated: Tensor) -> Tensor:
        u = 2 * points.clamp(0, 1) - 1
        basis = torch.cat([u, 1.5 * u.square() - 0.5], 1)
        return _exponential(_strength(values) * (values["shape"] @ basis.T)[:, None], simulated)


class FollowsMean:
    """f(x) = (w, (1 − w) m(x)), with w = exp(−3 strength) and m the mean above the lowest run.

    Measured from zero instead, it would make the design depend on the outputs' origin.
    """

    def __init__(self, scaling: Scaling, runs: Tensor) -> None:
        self.priors = {"strength": normal_block("shared", ["all"])}
        self.lowest = runs.amin(0)[:, None]

    def features(self, values: Mapping[str, Tensor], points: Tensor, simulated: Tensor) -> Tensor:
        share = (-3 * _strength(values)).exp()
        following = (1 - share) * (simulated - self.lowest)
        return torch.stack([share.expand_as(simulated), following], -1)


class Smooth:
    """log a(x) = strength · (a few smooth functions of each input + slope · m(x))."""

    def __init__(self, scaling: Scaling, runs: Tensor) -> None:
        self.priors = _shape_priors(scaling, [1.5, 1.0, 0.5])
        names = [axis.name for axis in scaling.outputs]
        # A log scale already makes the amplitude follow the output.
        spreads = [0.3 if axis.log else 1.0 for axis in scaling.outputs]
        self.priors["slope"] = normal_block("output", names, spreads)

    def features(self, values: Mapping[str, Tensor], points: Tensor, simulated: Tensor) -> Tensor:
        angle = math.pi * points.clamp(0, 1)
        basis = torch.cat([angle.cos(), (2 * angle).cos(), (3 * angle).cos()], 1)
        log_amplitude = (values["shape"] @ basis.T)[:, None]
        log_amplitude = log_amplitude + values["slope"][..., None] * simulated.asinh()
        return _exponential(_strength(values) * log_amplitude, simulated)


class Capped:
    """Another form, which on a log scale cannot raise the discrepancy's sd past a factor of e.

    Where nothing is measured the amplitude is free to rise, and its exponential would be absurd.
    A larger discrepancy is still possible everywhere alike, and may then double in places.
    """

    def __init__(self, form: Form, scaling: Scaling, device: torch.device) -> None:
        self.form, self.priors = form, form.priors
        self._most = tensor([1 / a.unit if a.log else 1e30 for a in scaling.outputs], device)

    def features(self, values: Mapping[str, Tensor], points: Tensor, simulated: Tensor) -> Tensor:
        features = self.form.features(values, points, simulated)
        most = (self._most / values["amplitude"].clamp(min=1e-30)).clamp(min=2.0)[..., None, None]
        return features.minimum(most)


FORMS: dict[str, Callable[[Scaling, Tensor], Form]] = {
    "quadratic": Quadratic,
    "mean": FollowsMean,
    "smooth": Smooth,
}
