"""Each calibration parameter's prior and posterior, in the user's units."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from kohdesign.base.arrays import Array
from kohdesign.base.digits import interval
from kohdesign.model.posterior import Posterior
from kohdesign.study.schema.spec import Prior

BEST_FIT = (
    "Use `best_fit` to run the simulator on its own: it is the least-squares fit, and makes up for "
    "the simulator's faults as well as it can, whereas the median leaves those to the discrepancy."
)


@dataclass(frozen=True)
class Parameter:
    """A parameter's draws and its prior, which is uniform or normal in the value or its log."""

    name: str
    prior: Prior
    draws: Array

    @property
    def bounded(self) -> bool:
        return "uniform" in self.prior.family

    @property
    def log(self) -> bool:
        return self.prior.family.startswith("log")

    def on_scale(self, values: Array) -> Array:
        return np.log(values) if self.log else values

    def from_scale(self, values: Array) -> Array:
        return np.exp(values) if self.log else values

    @property
    def _location_and_width(self) -> tuple[float, float]:
        if not self.bounded:
            return self.prior.numbers
        low, high = self.on_scale(np.array(self.prior.numbers))
        return low, high - low

    def prior_range(self, sds: float) -> Array:
        """The prior's bounds, or its mean ± `sds` standard deviations, on the prior's scale."""
        location, width = self._location_and_width
        return location + width * np.array([0, 1] if self.bounded else [-sds, sds])

    def prior_quantiles(self, shares: Array) -> Array:
        """The values, in the user's units, below which the prior has these probabilities."""
        location, width = self._location_and_width
        return self.from_scale(location + width * (shares if self.bounded else ndtri(shares)))

    def prior_density(self, on_scale: Array) -> Array:
        location, width = self._location_and_width
        z = (on_scale - location) / width
        flat = np.ones_like(z)
        return (flat if self.bounded else np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)) / width

    @property
    def prior_cdf(self) -> Array:
        """The prior's probability below each draw."""
        location, width = self._location_and_width
        z = (self.on_scale(self.draws) - location) / width
        return z if self.bounded else ndtr(z)

    @property
    def sd_ratio(self) -> float:
        """The posterior's sd as a share of the prior's."""
        width = self._location_and_width[1]
        return float(self.on_scale(self.draws).std() / width * (12**0.5 if self.bounded else 1))

    @property
    def learned(self) -> float:
        """1 − posterior variance / prior variance, on the prior's scale."""
        return 1 - self.sd_ratio**2


def parameters_of(posterior: Posterior) -> list[Parameter]:
    model = posterior.model
    draws = model.priors.in_user_units(posterior.draws.coordinates)["parameters"]
    priors = model.spec.parameters.items()
    return [Parameter(name, prior, draws[:, k]) for k, (name, prior) in enumerate(priors)]


def fitted_and_learned(best_fit: float, learned: float) -> list[str]:
    """The two in words. A posterior that is wider than its prior has learned nothing."""
    share = "over 99%" if learned > 0.99 else f"{max(learned, 0):.0%}"
    return ["none" if math.isnan(best_fit) else f"{best_fit:.5g}", share]


def in_words(table: pd.DataFrame) -> list[list[str]]:
    """The main columns of `parameters.csv`, rounded for reading, below a header."""
    return [["parameter", "median (95% interval)", "best_fit", "learned"]] + [
        [
            p.parameter,
            interval(p.median, p.lower, p.upper),
            *fitted_and_learned(p.best_fit, p.learned),
        ]
        for p in table.itertuples()
    ]
