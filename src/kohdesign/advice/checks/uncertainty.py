"""Where the error at the targets comes from: the emulator, the parameters or the discrepancy.

Given the measurements the three errors are anticorrelated, since their sum is pinned down, so
their own variances say little. Instead let V(S) be the variance that is left at the targets when
the sources outside S are known exactly. A source's part is its Shapley value: the fall in V on
learning it, averaged over the orders in which the three could be learnt. No part is negative,
they add up to the whole, and what two sources cause only together is shared equally.

V is that of a Gaussian process whose covariance is the sum of those of S. For this the
simulator's response to the parameters is fitted by a plane over the posterior draws, and what
the plane misses counts as theirs too. The shares are averaged over draws.
"""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model import likelihood, linalg
from kohdesign.model.posterior import Posterior
from kohdesign.model.process import Process, Sites
from kohdesign.model.runtime import Stream
from kohdesign.model.scaling import row_order
from kohdesign.study.study import Study

SOURCES = ("emulator", "parameters", "discrepancy")
_DRAWS, _DRAWS_WHEN_LARGE, _MANY_ENTRIES = 64, 8, 200
_PLANE_DRAWS, _PRIOR_DRAWS, _TARGETS = 128, 4096, 128
_DOMINATES, _MATTERS = 0.5, 0.25  # the emulator's share of the variance


def variance_shares(posterior: Posterior) -> pd.DataFrame:
    """A table of `output`, `source` and `share` of the variance. Each output's shares sum to 1."""
    settings = posterior.targets if len(posterior.targets) else posterior.model.field.inputs
    targets = _some_targets(posterior, settings)
    many = len(posterior.observations) > _MANY_ENTRIES
    some = posterior.thinned(_DRAWS_WHEN_LARGE if many else _DRAWS)
    features = parameter_features(posterior, targets)

    def of_chunk(draws: slice) -> Tensor:
        process = posterior.model.process(some.draws.coordinates[draws])
        return variance_parts(process, posterior, targets, features)

    parts = torch.cat(list(posterior.model.each(of_chunk, some.draw_chunks(len(targets)))))
    names, totals = _by_output(some, targets, parts.cpu().numpy())
    totals = totals.clip(min=0) + 1e-300  # below zero by rounding alone
    shares = (totals / totals.sum(1, keepdims=True)).mean(0)
    index = pd.MultiIndex.from_product([names, SOURCES], names=["output", "source"])
    return pd.DataFrame({"share": shares.T.ravel()}, index).reset_index()


def _some_targets(posterior: Posterior, settings: Array) -> Tensor:
    ordered = row_order(posterior.model.scaling.inputs.scaled(settings))
    count = _TARGETS * posterior.model.outputs // posterior.width
    return posterior.experiment_points(
        settings[np.random.default_rng(0).permutation(ordered)[:count]]
    )


def _by_output(posterior: Posterior, targets: Tensor, parts: Array) -> tuple[list[str], Array]:
    """Sum (draws, sources, model's outputs, targets) over the targets, in the user's units."""
    axes = posterior.model.scaling.outputs
    slopes = axes.slopes(axes.user(posterior.mean(targets).cpu().numpy()))
    return [axis.name for axis in axes], (parts / slopes.T**2).sum(-1)


def parameter_features(posterior: Posterior, targets: Tensor) -> tuple[Tensor, Tensor]:
    """Rows of F at the targets and the observations, where F Fᵀ is the parameters' covariance."""
    model, observations = posterior.model, posterior.observations
    some = posterior.thinned(_PLANE_DRAWS)
    draws = model.priors.values(some.draws.coordinates)["parameters"]
    points = torch.cat([targets, observations.settings])
    chunks = some.draw_chunks(len(points))
    means = torch.cat([model.surrogate.mean(points, draws[each]) for each in chunks])
    at_targets, at_settings = means[..., : len(targets)], means[..., len(targets) :]
    response = torch.cat([at_targets.flatten(1), at_settings.flatten(1)[:, observations.index]], 1)
    response, draws = response - response.mean(0), draws - draws.mean(0)
    slopes = torch.linalg.pinv(draws, atol=1e-12) @ response
    normals = Stream(model.device, 0, "shares").normal(_PRIOR_DRAWS, model.priors.size)
    prior = model.priors.values(normals)["parameters"]
    prior_sd = (prior - prior.mean(0)).square().mean(0).sqrt()
    missed = (response - draws @ slopes) / len(draws) ** 0.5
    features, end = torch.cat([prior_sd[:, None] * slopes, missed]).T, at_targets[0].numel()
    return features[:end], features[end:]


def variance_parts(
    process: Process, posterior: Posterior, targets: Tensor, features: tuple[Tensor, Tensor]
) -> Tensor:
    """The Shapley values, as (draws, sources, outputs, targets)."""
    observations, emulator = posterior.observations, posterior.model.surrogate
    wanted, measured = process.at(targets), process.at(observations.settings)
    index, (at_targets, at_entries) = observations.index, features

    def split(left: Sites, by_parameters: Tensor) -> list[Tensor]:
        discrepancy = process.discrepancy(left, measured)
        emulated = torch.zeros_like(discrepancy)
        emulator.add_covariance(emulated, left.simulated, measured.simulated)
        return [emulated[..., index], by_parameters, discrepancy[..., index]]

    cross = split(wanted, at_targets @ at_entries.T)
    among = split(measured, at_entries @ at_entries.T)
    among[0], among[2] = among[0][:, index], among[2][:, index]
    noise = likelihood.observed(process, measured, observations)[0] - among[0] - among[2]
    whole, own = (
        linalg.diagonal(each).mT.flatten(1)
        for each in (process.pointwise(wanted), process.pointwise_discrepancy(wanted))
    )
    prior = [whole - own, at_targets.square().sum(1), own]
    left = {frozenset[int](): torch.zeros_like(own)}
    for unknown in (each for size in (1, 2, 3) for each in combinations(range(3), size)):
        factor = linalg.cholesky(noise + sum(among[k] for k in unknown))
        towards = sum((cross[k] for k in unknown), torch.zeros_like(cross[0]))
        explained = linalg.whiten(factor, towards.mT).square().sum(1)
        left[frozenset(unknown)] = sum(prior[k] for k in unknown) - explained
    parts = own.new_zeros(len(own), 3, own.shape[1])
    for order in permutations(range(3)):
        for place, source in enumerate(order):
            parts[:, source] += left[frozenset(order[place:])] - left[frozenset(order[place + 1 :])]
    return parts.unflatten(2, (posterior.model.outputs, len(targets))) / 6


def emulator_dominates(shares: pd.DataFrame) -> bool:
    """Whether the emulator causes most of the variance of some output."""
    return bool(shares[shares.source == "emulator"].share.max() >= _DOMINATES)


def where_to_work(shares: pd.DataFrame, study: Study) -> str:
    """Say whether to add runs or experiments, by the output whose emulator is weakest."""
    emulated = shares[shares.source == "emulator"].set_index("output").share
    share, simulator = emulated.max(), study.spec.simulator
    if study.simulate is not None:
        return (
            "Your next hour is better spent in the laboratory: the simulator is called directly, "
            "so more runs of it would add nothing."
        )
    amount = "under 1%" if share < 0.01 else f"about {share:.0%}"
    which = f" in {emulated.idxmax()}" * (len(emulated) > 1)
    cause = f"{amount} of the uncertainty{which} comes from having too few simulator runs"
    if share < _MATTERS:
        rest = ", and less in the other outputs" * (len(emulated) > 1)
        return f"Your next hour is better spent in the laboratory: {cause}{rest}."
    if simulator is None:
        remedy = "`kohdesign suggest --runs 20` chooses more"
    elif simulator.command is not None:
        remedy = "`kohdesign simulate --add 20` makes more"
    elif study.surrogate_choice:
        remedy = f"raise `runs` under `simulator`: the function is {study.surrogate_choice}"
    else:
        remedy = (
            "raise `runs` under `simulator`, or remove `emulate: true` if the function is quick"
        )
    if emulator_dominates(shares):
        return f"Your next hour is better spent on the simulator: {cause} ({remedy})."
    return (
        f"Both the laboratory and the simulator are worth your next hour, so start with the "
        f"cheaper: {cause} ({remedy})."
    )
