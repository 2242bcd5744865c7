"""Leave-one-out cross-validation of the measured settings, under each draw, in closed form.

With P = Σ⁻¹, r = y − μ and g one setting's entries,

    y_g | the rest ~ N(y_g − P_gg⁻¹ (P r)_g, P_gg⁻¹)

This is the grouped form of Rasmussen and Williams (2006), section 5.4.2.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional
from kohdesign.model.posterior import Posterior


@dataclass(frozen=True)
class LeftOut:
    """How well each setting's measurements are predicted from those at the other settings."""

    errors: Tensor  # (draws, entries): the value less its prediction
    variances: Tensor  # (draws, entries)
    log_density: Tensor  # (draws, experiments): of all its entries, given the other experiments


def leave_out(posterior: Posterior) -> LeftOut:
    """Leave out each measured setting in turn. The draws are not reweighted."""
    parts = posterior.each(_leave_out_chunk, 0)
    return LeftOut(*map(torch.cat, zip(*parts, strict=True)))


def _leave_out_chunk(conditional: Conditional) -> tuple[Tensor, Tensor, Tensor]:
    """The fields of `LeftOut` for one chunk of draws."""
    observations, whitening = conditional.observations, conditional.whitening
    group, weighted = observations.group, whitening @ conditional.innovations
    errors, variances = whitening.new_empty(2, *whitening.shape[:2])
    scatter = observations.log_scatter(conditional.measured.noise[:, observations.index])
    counts = torch.bincount(group)
    log_density = errors.new_zeros(len(errors), len(counts)).index_add_(1, group, scatter)
    order = group.argsort(stable=True)
    for size in counts.unique().tolist():
        entries = order[counts[group[order]] == size].reshape(-1, size)
        rows = whitening[:, entries]
        factor = linalg.cholesky(rows @ rows.mT)
        inverse = linalg.invert_factor(factor)
        white = inverse @ weighted[:, entries]
        errors[:, entries] = (inverse.mT @ white)[..., 0]
        variances[:, entries] = inverse.square().sum(-2)
        squares = white.square().sum((-2, -1)) + size * linalg.LOG_2PI
        log_density[:, group[entries[:, 0]]] += linalg.half_logdet(factor) - squares / 2
    return errors, variances, log_density
