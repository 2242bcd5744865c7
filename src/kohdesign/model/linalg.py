"""Linear algebra on stacks of matrices. Outputs are the slow index when flattened with points."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.base.errors import NumericalError

LOG_2PI = math.log(2 * math.pi)

# Added to a variance, relative to the process's own: rounding errors in a posterior covariance
# grow with the prior variance that was subtracted to get it.
JITTER = 1e-9


def eye_like(matrix: Tensor) -> Tensor:
    return torch.eye(matrix.shape[-1], dtype=matrix.dtype, device=matrix.device)


def diagonal(matrix: Tensor) -> Tensor:
    return matrix.diagonal(dim1=-2, dim2=-1)


def cholesky(matrix: Tensor) -> Tensor:
    """The lower factor. Matrices that rounding left indefinite get the least ridge that helps."""
    if matrix.shape[-1] == 1:
        return matrix.clamp(min=1e-30).sqrt()
    factor, failed = torch.linalg.cholesky_ex(matrix)
    for ridge in (1e-12, 1e-10, 1e-8, 1e-6):
        if not failed.any():
            break
        extra = ridge * diagonal(matrix).abs() * (failed > 0)[..., None]
        matrix = matrix + torch.diag_embed(extra)
        factor, failed = torch.linalg.cholesky_ex(matrix)
    if failed.any():
        raise NumericalError(
            "A covariance matrix is not positive definite. Check the fixed hyperparameters under "
            "`model`, or allow some noise with `noise_sd` and `nugget_sd`."
        )
    return factor


def whiten(factor: Tensor, right: Tensor) -> Tensor:
    """L⁻¹ B, for a lower triangular factor L and a matrix B."""
    if factor.shape[-1] == 1:
        return right / factor
    return torch.linalg.solve_triangular(factor, right, upper=False)


def invert_factor(factor: Tensor) -> Tensor:
    return whiten(factor, eye_like(factor))


def precision(factor: Tensor) -> Tensor:
    """(L Lᵀ)⁻¹, by rows. It is meaningless, but no error, where the factorisation failed."""
    if (singular := diagonal(factor) == 0).any():
        factor = factor + torch.diag_embed(singular)
    return torch.cholesky_inverse(factor).mT


def half_logdet(factor: Tensor) -> Tensor:
    """½ log det(L Lᵀ), from the Cholesky factor L."""
    return diagonal(factor).log().sum(-1)


@dataclass(frozen=True)
class Whitened:
    """Values y ~ N(μ, Σ) under each draw, made independent by the Cholesky factor Σ = L Lᵀ."""

    factor: Tensor  # (draws, entries, entries): L
    white: Tensor  # (draws, entries): L⁻¹ (y − μ)
    terms: Tensor  # (draws, entries): log p(entry | those before it)

    @classmethod
    def of(cls, factor: Tensor, white: Tensor) -> "Whitened":
        """Complete L and L⁻¹ (y − μ) with their log densities."""
        return cls(factor, white, -0.5 * (white.square() + LOG_2PI) - diagonal(factor).log())


def gaussian_terms(covariance: Tensor, residual: Tensor) -> Tensor:
    """log p(rᵢ | r₁ … rᵢ₋₁) for residuals (..., n, k), as (..., n); the k columns are independent.

    A covariance that cannot be factorised gives −∞, which a sampler treats as a rejected step.
    """
    factor, failed = torch.linalg.cholesky_ex(covariance)
    white = torch.linalg.solve_triangular(factor, residual, upper=False)
    terms = -0.5 * white.square().sum(-1) - residual.shape[-1] * (
        diagonal(factor).log() + 0.5 * LOG_2PI
    )
    return rejecting(terms, failed)


def rejecting(terms: Tensor, failed: Tensor) -> Tensor:
    """Log densities (..., n), with −∞ where they are NaN or `cholesky_ex` failed."""
    return torch.where((failed > 0)[..., None] | terms.isnan(), -math.inf, terms)


def kron(outputs: Tensor, points: Tensor) -> Tensor:
    """(..., p, p) ⊗ (..., a, b) as (..., p·a, p·b)."""
    if outputs.shape[-1] == 1:
        return outputs * points
    product = outputs[..., :, None, :, None] * points[..., None, :, None, :]
    return product.flatten(-4, -3).flatten(-2, -1)


def columns(matrix: Tensor, index: Tensor) -> Tensor:
    """matrix[..., index], which is several times slower."""
    return matrix.gather(-1, index.expand(*matrix.shape[:-1], -1))


def distinct(rows: Tensor) -> tuple[Tensor, Tensor]:
    """rows.unique(dim=0, return_inverse=True), which is many times slower."""
    index = torch.zeros(len(rows), dtype=torch.long, device=rows.device)
    for column in rows.T:
        ranks = column.unique(return_inverse=True)[1]
        index = (index * len(rows) + ranks).unique(return_inverse=True)[1]
    found = rows.new_empty(int(index.max()) + 1 if len(rows) else 0, rows.shape[1])
    return found.index_copy_(0, index, rows), index


def small_product(left: Tensor, right: Tensor) -> Tensor:
    """left @ right for a very large stack whose inner dimension is the few outputs."""
    total = left[..., :, :1] * right[..., :1, :]
    for k in range(1, left.shape[-1]):
        total.addcmul_(left[..., :, k : k + 1], right[..., k : k + 1, :])
    return total


def by_point(flat: Tensor, outputs: int) -> Tensor:
    """View (draws, p·a, k) as (draws, a, p, k)."""
    return flat.unflatten(1, (outputs, flat.shape[1] // outputs)).transpose(1, 2)


def add_kron(total: Tensor, outputs: Tensor, points: Tensor, only: int | None = None) -> None:
    """total += outputs ⊗ points, without forming the product; or `only` one output's block."""
    count = outputs.shape[-1]
    shape = (len(total), count, points.shape[-2], count, points.shape[-1])
    own = slice(None) if only is None else slice(only, only + 1)
    blocks = total.view(shape)[:, own, :, own]
    blocks.addcmul_(outputs[..., own, None, own, None], points[..., None, :, None, :])


def point_products(left: Tensor, right: Tensor, outputs: int) -> Tensor:
    """The p × p diagonal blocks of left · rightᵀ: (draws, p·a, k) twice to (draws, a, p, p)."""
    left, right = by_point(left, outputs), by_point(right, outputs)
    # Thousands of tiny matrix products are slower than a few long elementwise ones.
    pairs = [torch.linalg.vecdot(a, b) for a in left.unbind(2) for b in right.unbind(2)]
    return torch.stack(pairs, -1).unflatten(-1, (outputs, outputs))
