"""SMC on a posterior with narrow modes, against importance sampling of the same posterior.

The reference shares only the likelihood with the library's samplers: its proposal is learnt from
draws of the prior. One emulator serves both, since its seed moves the MSE too.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from scipy import special

from benchmarks.common import ROOT, Tables
from kohdesign import load_study
from kohdesign.inference.diagnostics import import_arviz
from kohdesign.inference.fit import fit_study
from kohdesign.inference.sampling import sample
from kohdesign.inference.settings import Sampler

CASE = ROOT / "tests" / "cases" / "narrow-mode"
REPLICATES, PROPOSALS, RESAMPLED = 10, 500_000, 10_000
SEEDS = {250: 32, 1000: 32, 4000: 8}  # by the number of draws
BINS, PRIOR_SHARE = 100, 0.1


class Histograms:
    """A proposal with an independent histogram for each coordinate, on the scale u = Φ(z).

    The bins are equally likely, as in VEGAS (Lepage, 1978). Each histogram keeps a share of the
    prior, which is uniform in u, so that the weights are bounded if the likelihood is.
    """

    def __init__(self, size: int) -> None:
        self.edges = np.tile(np.linspace(0, 1, BINS + 1), (size, 1))

    def sample(self, log_likelihood, count: int, rng):
        """Coordinates (count, size), and their log weights, likelihood · prior / proposal."""
        within, bins = np.modf(BINS * rng.random((count, len(self.edges))))
        index = np.arange(len(self.edges)), bins.astype(int)
        widths = np.diff(self.edges)[index]
        z = special.ndtri(self.edges[index] + within * widths)
        return z, log_likelihood(torch.as_tensor(z)).numpy() + np.log(BINS * widths).sum(1)

    def adapt(self, z, log_weights) -> None:
        """Move the edges to the quantiles of the weighted draws, mixed with the prior."""
        weights = special.softmax(log_weights)
        for edges, u in zip(self.edges, special.ndtr(z.T), strict=True):
            order = u.argsort()
            below = (1 - PRIOR_SHARE) * weights[order].cumsum() + PRIOR_SHARE * u[order]
            edges[:] = np.interp(np.linspace(0, 1, BINS + 1), [0, *below, 1], [0, *u[order], 1])


def summary(fit, draws) -> dict[str, float]:
    """The MSE of the posterior mean, and the mass of the two narrow modes that decide it."""
    posterior, truth = replace(fit.posterior, draws=draws), pd.read_csv(CASE / "truth.csv")
    values = posterior.model.priors.in_user_units(draws.coordinates)
    narrow = (values["lengthscale"] > 7) & (values["period"] > 3.3) & (values["period"] < 5.6)
    scaled = posterior.mean(posterior.points(fit.study.targets)).numpy()
    errors = posterior.model.scaling.outputs.user(scaled)[:, 0] - truth["true_y"]
    return {"MSE": (errors**2).mean(), "narrow mass": narrow.mean()}


def by_importance_sampling(fit):
    """Yield the summary, effective sample size and Pareto k of each independent replicate."""
    posterior = fit.posterior

    def log_likelihood(z):
        return posterior.model.log_likelihood_terms(z, posterior.observations).sum(1)

    rng, proposal = np.random.default_rng(0), Histograms(posterior.model.priors.size)
    for _ in range(3):
        proposal.adapt(*proposal.sample(log_likelihood, PROPOSALS, rng))
    for _ in range(REPLICATES):
        z, log_weights = proposal.sample(log_likelihood, PROPOSALS, rng)
        weights = special.softmax(log_weights)
        chosen = weights.cumsum().searchsorted((np.arange(RESAMPLED) + rng.random()) / RESAMPLED)
        draws = replace(posterior.draws, coordinates=torch.as_tensor(z[chosen]))
        yield summary(fit, draws) | {
            "ESS": 1 / (weights**2).sum(),
            "Pareto k": float(import_arviz().psislw(log_weights)[1]),
        }


def described(rows) -> pd.DataFrame:
    table = pd.DataFrame(rows).agg(["mean", "sem", "std", "min", "max"])
    return table.T.reset_index(names="quantity")


def run(data: Path) -> Tables:
    fit, _ = fit_study(load_study(CASE / "study.yaml", overrides={"draws": 16}))
    model, observations = fit.posterior.model, fit.posterior.observations
    title = f"Importance sampling: {REPLICATES} replicates of {PROPOSALS:,} draws"
    yield title, described(by_importance_sampling(fit))
    for count, seeds in SEEDS.items():
        found = (sample(model, observations, Sampler(), count, 100 + k) for k in range(seeds))
        rows = [summary(fit, draws) for draws in found]
        yield f"SMC: {seeds} seeds of {count:,} draws", described(rows)
