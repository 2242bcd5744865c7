"""MeasuredValues that are only known to lie beyond a limit, by the GHK method.

Given the entries before it, such a reading is a Gaussian's tail. The tail's mass is its
likelihood, and one more unknown, its quantile within the tail, gives it a value for the entries
after it. Averaged over those quantiles, the likelihood is exact.
"""

import torch
from torch import Tensor

from kohdesign.model import linalg


def within_tails(
    factor: Tensor, white: Tensor, beyond: Tensor, quantiles: Tensor
) -> tuple[Tensor, Tensor]:
    """The whitened residuals with those values filled in, and the log mass of each tail.

    `white` (draws, entries) has each such entry at its limit, and `quantiles` a column for each.
    """
    entries = beyond.nonzero()[:, 0]
    columns = linalg.whiten(factor, linalg.eye_like(factor)[:, entries].expand(len(factor), -1, -1))
    masses = []
    for k, entry in enumerate(entries.tolist()):
        side, limit = beyond[entry], white[:, entry]
        masses.append(torch.special.log_ndtr(-side * limit))
        log_tail = masses[-1] + quantiles[:, k].clamp(min=1e-300).log()
        quantile = -torch.special.ndtri(log_tail.clamp(-600.0, -1e-15).exp())
        shift = side * torch.maximum(quantile, side * limit) - limit
        white = white + columns[..., k] * (shift * factor[:, entry, entry])[:, None]
    return white, torch.stack(masses, 1)
