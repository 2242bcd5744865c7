"""Stationary correlation functions (Rasmussen and Williams, 2006, chapter 4).

A kernel is k(x, x′) = profile(−r²/2), where r = |(x − x′) / lengthscale|. A profile is an
elementwise torch function that is 1 at zero, has a finite gradient there, and leaves its argument
unchanged. Studies name kernels through `KERNELS` in `study/schema/catalogue.py`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import torch
from torch import Tensor

# exp is many times slower where it underflows, and e⁻⁶⁰ is already nothing.
_FAR = 60.0
# torch's exp2 and rsqrt are two to three times as fast as its exp and sqrt on AMD processors.
_LOG2_E = math.log2(math.e)


def closeness(left: Tensor, right: Tensor) -> Tensor:
    """−½ |a − b|² by one matrix product: (..., a, k), (..., b, k) to (..., a, b)."""
    halves = left.new_full((left.shape[-1], 1), -0.5)  # a sum over so short a dimension is slow
    left_norm, right_norm = left.square() @ halves, right.square() @ halves
    rows = torch.cat([left, left_norm, torch.ones_like(left_norm)], -1)
    columns = torch.cat([right, torch.ones_like(right_norm), right_norm], -1)
    return rows @ columns.mT


def _gaussian(close: Tensor) -> Tensor:
    """exp(−r²/2)."""
    return (close * _LOG2_E).clamp_(-_FAR * _LOG2_E, 0.0).exp2_()


def _distance(close: Tensor, factor: float) -> Tensor:
    """√factor · r, from −r²/2."""
    # The floor keeps the square root's gradient finite at zero distance.
    square = (close * (-2 * factor)).clamp_(1e-20, _FAR**2)
    return square * square.rsqrt()


def _matern32(close: Tensor) -> Tensor:
    """(1 + s) exp(−s), s = √3 r."""
    s = _distance(close, 3)
    return (1 + s).mul_((s * -_LOG2_E).exp2_())


def _matern52(close: Tensor) -> Tensor:
    """(1 + s + s²/3) exp(−s), s = √5 r."""
    s = _distance(close, 5)
    return torch.addcmul(s, s, s, value=1 / 3).add_(1).mul_((s * -_LOG2_E).exp2_())


@dataclass(frozen=True)
class Kernel:
    """A correlation function. Calling it on `embed`ded points a and b gives (..., a, b)."""

    profile: Callable[[Tensor], Tensor]  # from −r²/2 to the correlation
    periodic: bool = False
    separable: bool = False  # whether it is a product over coordinates

    def embed(self, points: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        """Points (a, k) under each draw's hyperparameters, as (draws, a, features).

        Each periodic input also lies on a circle of its own, which multiplies the kernel by
        Π exp(−2 sin²(π Δ / period) / periodic_lengthscale²) and keeps it positive definite.
        """
        centred = points - 0.5
        embedded = centred / values["lengthscale"][:, None, : points.shape[-1]]
        if not self.periodic:
            return embedded
        period, radius = values["period"][:, None], 1 / values["periodic_lengthscale"][:, None]
        angle = centred[:, : period.shape[-1]] * (2 * math.pi / period)
        return torch.cat([embedded, radius * angle.cos(), radius * angle.sin()], -1)

    def __call__(self, left: Tensor, right: Tensor) -> Tensor:
        return self.profile(closeness(left, right))


RBF = Kernel(_gaussian, separable=True)
RBF_PERIODIC = Kernel(_gaussian, periodic=True, separable=True)
MATERN32 = Kernel(_matern32)
MATERN52 = Kernel(_matern52)
