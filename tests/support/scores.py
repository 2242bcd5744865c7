"""A criterion's scores, and the mutual information by literal nested Monte Carlo."""

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from tests.support import small
from tests.support.dense import Dense


def logdet(matrix):
    return np.linalg.slogdet(matrix)[1]


def scores(criterion, fit, selected=(), **design):
    built = criterion(small.problem(fit, **design))
    for index in selected:
        built.select(index)
    return built.scores(small.everything(fit))


def merged(gaussians):
    means = np.array([mean for mean, _ in gaussians])
    within = np.mean([covariance for _, covariance in gaussians], axis=0)
    return [(means.mean(0), within + np.cov(means.T, bias=True))]


def other_half(gaussians, draw):
    half = len(gaussians) // 2
    return gaussians[half:] if draw < half else gaussians[:half]


# The inner mixture that a draw's samples are held against.
INNER = {
    "all": lambda gaussians, draw: gaussians,
    "others": lambda gaussians, draw: gaussians[:draw] + gaussians[draw + 1 :],
    "other half": other_half,
    "other half, merged": lambda gaussians, draw: merged(other_half(gaussians, draw)),
}


def literal_mi(fit, selected, candidate, samples, inner):
    """Nested Monte Carlo with SciPy's densities: the estimate and its standard error."""
    rng, gaussians = np.random.default_rng(0), []
    for draw in range(len(fit.posterior)):
        mean, c, targets, own = Dense(fit, draw).design_covariance(selected, candidate)
        sd = np.sqrt(np.diag(c)) if draw == 0 else sd  # noqa: F821
        gaussians.append((mean / sd, c / np.outer(sd, sd)))

    def log_density(y, mixture, part):
        each = [multivariate_normal(m[part], c[part, part]).logpdf(y[:, part]) for m, c in mixture]
        return logsumexp(each, axis=0) - np.log(len(mixture))

    terms = []
    for draw, gaussian in enumerate(gaussians):
        y = rng.multivariate_normal(*gaussian, samples // len(gaussians))
        mixture = INNER[inner](gaussians, draw)
        whole, first, second = (log_density(y, mixture, k) for k in (slice(None), targets, own))
        terms.extend(whole - first - second)
    return np.mean(terms), np.std(terms) / np.sqrt(len(terms))
