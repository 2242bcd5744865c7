"""The marginal likelihood (evidence) of a model, allowing for a few gross errors in the data.

Under each draw, the value that the others contradict most is set aside, then the next, and so
on. The likelihood sums over where that path may stop. Because each draw has its own path, two
errors cannot mask each other by widening the noise. A small SMC run integrates over the draws.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.inference.sampling import data_stages
from kohdesign.inference.smc import Population
from kohdesign.model import likelihood, linalg
from kohdesign.model.effects.outliers import log_gross_error_density
from kohdesign.model.koh import Model
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.observations import Observations
from kohdesign.model.runtime import Stream, tensor

_PARTICLES, _PARTICLES_WHEN_COSTLY, _COSTLY_ENTRIES = 256, 64, 48
_HOPELESS = -9.0  # log odds of a gross error at which a path ends


@dataclass(frozen=True)
class Evidence:
    """A model's marginal likelihood, and each measured value's posterior as a gross error."""

    log_marginal_likelihood: float  # log p(measurements | runs), in the user's units
    chance: Array  # (rows, outputs): the probability that a value is a gross error
    error: Array  # (rows, outputs): by how much it is then off, on the model's scale
    model: Model
    coordinates: Tensor  # rough draws from its posterior


def _unmerged(measured: MeasuredValues) -> NDArray[np.bool_]:
    """Which values are kept apart from their replicates, so that they can be set aside."""
    keys = np.column_stack([measured.point, measured.output])
    _, group, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    group = group.ravel()
    medians = np.array([np.median(measured.value[group == k]) for k in range(len(counts))])
    gaps, unmerged = np.abs(measured.value - medians[group]), counts[group] <= 2
    for output in np.unique(measured.output[~unmerged]):
        own = (measured.output == output) & (counts[group] > 2)
        unmerged |= own & (gaps > 2 * np.quantile(gaps[own], 0.75))
    return unmerged


def _log_constant(measured: MeasuredValues, observations: Observations) -> float:
    """What the likelihood leaves out: the Jacobian, and the scatter of values with known noise."""
    total = measured.log_jacobian.sum()
    known = measured.sd > 0
    assert observations.entry_of is not None
    entry = observations.entry_of[known]
    errors = measured.value[known] - observations.value.cpu().numpy()[entry]
    total -= (0.5 * (errors / measured.sd[known]) ** 2 + np.log(measured.sd[known])).sum()
    total -= 0.5 * linalg.LOG_2PI * (len(entry) - len(np.unique(entry)))
    return total + 0.5 * np.log(observations.known_variance.cpu().numpy()[np.unique(entry)]).sum()


def _paths(
    model: Model, observations: Observations, steps: int, coordinates: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The log likelihood after 0, 1, … removals, and each removal's entry and error."""
    process = model.process(coordinates)
    whitened = likelihood.whitened(process, process.at(observations.settings), observations)
    totals, entries, errors = [whitened.terms.sum(1)], [], []
    if steps:
        inverse = linalg.invert_factor(whitened.factor)
        precision = inverse.square().sum(1)  # the diagonal of Σ⁻¹
        weighted = (whitened.white[:, None] @ inverse)[:, 0]  # Σ⁻¹ (y − μ)
        open_ = ((observations.count <= 1) & (observations.censored == 0)).repeat(len(weighted), 1)
        # Two errors side by side vouch for each other, and make their sound neighbours look worse.
        # So the choice also goes by the distance from the simulator.
        residual = (whitened.factor @ whitened.white[..., None])[..., 0]
        distance = (0.5 * residual.square() / whitened.factor.square().sum(2)).nan_to_num()
        removed: list[Tensor] = []
        draws = torch.arange(len(weighted), device=weighted.device)
    for _ in range(steps):
        error, sd = weighted / precision, precision.rsqrt()
        ordinary = -0.5 * (weighted * error + linalg.LOG_2PI) - sd.log()
        odds = log_gross_error_density(torch.maximum(error.abs(), sd)) - ordinary
        odds = torch.where(open_ & odds.isfinite(), odds, -torch.inf)
        entry = (odds + distance).argmax(1)
        best = odds[draws, entry]
        if best.max() < _HOPELESS:
            break
        totals.append(totals[-1] + best)
        entries.append(entry)
        errors.append(error[draws, entry])
        # The precision of the others is a Schur complement, kept as a sum of rank-one updates.
        column = (inverse[draws, :, entry][:, None] @ inverse)[:, 0]
        for earlier in removed:
            column = column - earlier * earlier[draws, entry, None]
        scale = sd[draws, entry, None]
        removed.append(column * scale)
        weighted = weighted - removed[-1] * (weighted[draws, entry, None] * scale)
        precision = precision - removed[-1].square()
        open_[draws, entry] = False

    # Paths that ended early have no chance of going on.
    unused, zeros = steps - len(entries), torch.zeros_like(totals[0])
    return (
        torch.stack([*totals, *[zeros - torch.inf] * unused], 1),
        torch.stack([zeros, *entries, *[zeros] * unused], 1)[:, 1:].long(),
        torch.stack([zeros, *errors, *[zeros] * unused], 1)[:, 1:],
    )


def _all_paths(
    model: Model, observations: Observations, robust: bool, coordinates: Tensor
) -> tuple[Tensor, ...]:
    """`_paths` for all draws, chunk by chunk."""
    count = len(observations)
    steps = robust * min((count + 1) // 3, max(4, count // 12), 12)
    parts = coordinates.split(model.draws_at_once(observations))
    found = map(partial(_paths, model, observations, steps), parts)
    return tuple(map(torch.cat, zip(*found, strict=True)))


def _likelihoods(
    model: Model, observations: Observations, old: int, new: int, robust: bool, z: Tensor
) -> Tensor:
    """The log likelihood of the first `old` entries, and of those up to `new` given them."""
    before, after = (
        _all_paths(model, observations.first(end), robust, z)[0].logsumexp(1)
        if end
        else z.new_zeros(len(z))
        for end in (old, new)
    )
    return torch.stack([before, (after - before).nan_to_num(-torch.inf, -torch.inf, -torch.inf)], 1)


def evidence(model: Model, robust: bool) -> Evidence:
    """The model's evidence. Unless it is `robust`, every value is taken as it is."""
    field, measured = model.field, model.measured
    chance, error = np.zeros((2, *field.outputs.shape))
    if not len(measured.value):
        return Evidence(
            0.0, chance, error, model, tensor(np.zeros((1, model.priors.size)), model.device)
        )
    observations = model.response.observations(measured, robust and _unmerged(measured))
    count = _PARTICLES_WHEN_COSTLY if len(observations) > _COSTLY_ENTRIES else _PARTICLES
    stream = Stream(model.device, model.spec.seed, "trial")  # the label fixes the random numbers
    population = Population(stream.normal(count, model.priors.size), stream)
    for old, new in data_stages(len(observations)):
        population.absorb(partial(_likelihoods, model, observations, old, new, robust), final=False)

    totals, entries, errors = _all_paths(model, observations, robust, population.coordinates)
    # A path's k-th removal stands in all the stops after it.
    weights = totals.softmax(1).flip(1).cumsum(1).flip(1)[:, 1:].flatten().cpu().numpy() / count
    index, magnitudes = entries.flatten().cpu().numpy(), errors.abs().flatten().cpu().numpy()
    first = observations.source.cpu().numpy()
    for entry in np.unique(index[weights > 1e-3 / count]):
        own, cell = index == entry, (measured.row[first[entry]], measured.output[first[entry]])
        chance[cell] = weights[own].sum()
        error[cell] = np.average(magnitudes[own], weights=weights[own])
    total = population.statistics["log_evidence"] + _log_constant(measured, observations)
    return Evidence(total, chance, error, model, population.coordinates)
