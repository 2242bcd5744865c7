"""Censoring: where detection limits, such as `<0.1`, and an output's bounds enter the likelihood.

Given the entries before it, a censored value lies in a Gaussian's tail. The tail's mass is its
likelihood, and one more unknown, its quantile within the tail, gives it a value for the entries
after it. Averaged over those quantiles, the likelihood is exact. This is the GHK method (Geweke,
Hajivassiliou and Keane), with the sampler in the part of its Monte Carlo average.
"""

import numpy as np
import torch
from torch import Tensor

from kohdesign.model import linalg
from kohdesign.model.axes import Axis
from kohdesign.model.effects.effect import Effect, Values
from kohdesign.model.linalg import Whitened
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.observations import Observations
from kohdesign.model.priors import Marginal, block


class Censoring(Effect):
    """The likelihood of censored values, with one unknown quantile for each."""

    def __init__(self, measured: MeasuredValues, device: torch.device) -> None:
        self._sources = torch.as_tensor(np.flatnonzero(measured.censored), device=device)
        axes = [Axis(f"{number + 1}") for number in range(len(self._sources))]
        uniform = Marginal(0.0, 1.0, bounded=True)
        self.priors = {"censored_quantile": block("censored", axes, None, uniform)}

    def impute(self, whitened: Whitened, values: Values, observations: Observations) -> Whitened:
        censored = observations.censored != 0
        if not censored.any():
            return whitened
        columns = torch.searchsorted(self._sources, observations.source[censored])
        quantiles = values["censored_quantile"][:, columns]
        white, masses = within_tails(whitened, observations.censored, quantiles)
        imputed = Whitened.of(whitened.factor, white)
        imputed.terms[:, censored] = masses
        return imputed


def within_tails(whitened: Whitened, sides: Tensor, quantiles: Tensor) -> tuple[Tensor, Tensor]:
    """The whitened residuals with the censored values filled in, and each tail's log probability.

    `whitened` has each censored entry at its limit. `sides` (entries,) is −1 below a limit, 1
    above one and otherwise 0; `quantiles` (draws, censored entries) is uniform under the prior.
    """
    factor, white, entries = whitened.factor, whitened.white, sides.nonzero()[:, 0]
    columns = linalg.whiten(factor, linalg.eye_like(factor)[:, entries].expand(len(factor), -1, -1))
    masses = []
    for k, entry in enumerate(entries.tolist()):
        side, limit = sides[entry], white[:, entry]
        masses.append(torch.special.log_ndtr(-side * limit))
        log_tail = masses[-1] + quantiles[:, k].clamp(min=1e-300).log()
        quantile = -torch.special.ndtri(log_tail.clamp(-600.0, -1e-15).exp())
        shift = side * torch.maximum(quantile, side * limit) - limit
        white = white + columns[..., k] * (shift * factor[:, entry, entry])[:, None]
    return white, torch.stack(masses, 1)
