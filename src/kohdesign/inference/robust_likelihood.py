"""A likelihood that allows for a few gross errors in the data.

Under each draw, the value that the others contradict most is set aside, then the next, and so
on. The likelihood sums over where that path may stop. Because each draw has its own path, two
errors cannot mask each other by widening the noise.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model import likelihood, linalg
from kohdesign.model.effects.outliers import log_gross_error_density
from kohdesign.model.koh import Model
from kohdesign.model.measured_values import MeasuredValues
from kohdesign.model.observations import Observations
from kohdesign.model.threads import even_parts

MOST_ERRORS = 12
_HOPELESS = -9.0  # log odds of a gross error at which a path ends

# The log likelihood after 0, 1, … removals, and each removal's entry and error: (draws, steps).
Paths = tuple[Tensor, Tensor, Tensor]


class RobustLikelihood:
    """The likelihood summed over sets of gross errors, or the ordinary one if not `robust`.

    With many runs, it takes the quick likelihood of `Model.frozen`.
    """

    def __init__(self, model: Model, robust: bool) -> None:
        self.model, self.robust, measured = model, robust, model.measured
        self.observations = model.response.observations(measured, robust and _unmerged(measured))
        self.log_constant = _log_constant(measured, self.observations)
        self._stages: dict[int, tuple[Observations, Model]] = {}

    def __call__(self, coordinates: Tensor) -> Tensor:
        """The log likelihood of all the entries less `log_constant`, (draws,)."""
        return self.of_first([len(self.observations)], coordinates)[:, 0]

    def of_first(self, counts: list[int], coordinates: Tensor) -> Tensor:
        """The log likelihood of the first n entries, for n in the ascending `counts`."""
        totals = [paths[0].logsumexp(1) for paths in self._paths(counts, coordinates)]
        return torch.stack(totals, 1)

    def gross_errors(self, coordinates: Tensor) -> tuple[Array, Array]:
        """Each value's probability of being a gross error, and its magnitude: (rows, outputs)."""
        ((totals, entries, errors),) = self._paths([len(self.observations)], coordinates)
        measured, count = self.model.measured, len(coordinates)
        chance, error = np.zeros((2, *self.model.field.outputs.shape))
        # A path's k-th removal stands in all the stops after it.
        stops = totals.softmax(1).flip(1).cumsum(1).flip(1)
        weights = stops[:, 1:].flatten().cpu().numpy() / count
        index, magnitudes = entries.flatten().cpu().numpy(), errors.abs().flatten().cpu().numpy()
        first = self.observations.source.cpu().numpy()
        for entry in np.unique(index[weights > 1e-3 / count]):
            own, cell = index == entry, (measured.row[first[entry]], measured.output[first[entry]])
            chance[cell] = weights[own].sum()
            error[cell] = np.average(magnitudes[own], weights=weights[own])
        return chance, error

    def _paths(self, counts: list[int], coordinates: Tensor) -> list[tuple[Tensor, ...]]:
        if counts[-1] not in self._stages:
            first = self.observations.first(counts[-1])
            self._stages[counts[-1]] = first, self.model.frozen(first)
        observations, model = self._stages[counts[-1]]
        removable = (observations.count <= 1) & (observations.censored == 0)

        def of_chunk(part: Tensor) -> list[Paths]:
            process = model.process(part)
            sites = process.at(observations.settings)
            whitened = likelihood.whitened(process, sites, observations)
            if not self.robust:
                none = whitened.terms[:, :0]
                return [(whitened.terms[:, :n].sum(1, True), none.long(), none) for n in counts]
            return [_removals(whitened, removable[:n]) for n in counts]

        chunks = model.each(of_chunk, even_parts(coordinates, model.draws_at_once(observations)))
        by_count = zip(*chunks, strict=True)
        return [tuple(map(torch.cat, zip(*each, strict=True))) for each in by_count]


def _removals(whitened: linalg.Whitened, removable: Tensor) -> Paths:
    """The paths among the first entries, of which `removable` marks some."""
    count, draws = len(removable), torch.arange(len(whitened.white), device=removable.device)
    steps = min((count + 1) // 3, MOST_ERRORS)
    factor, white = whitened.factor[:, :count, :count], whitened.white[:, :count]
    residual, inverse = (factor @ white[..., None])[..., 0], linalg.precision(factor)
    precision = linalg.diagonal(inverse)
    weighted = (residual[:, None] @ inverse)[:, 0]  # Σ⁻¹ (y − μ)
    # Two errors side by side vouch for each other, and make their sound neighbours look worse.
    # So the choice also goes by the distance from the simulator.
    distance = (0.5 * residual.square() / factor.square().sum(2)).nan_to_num()

    open_ = removable.repeat(len(draws), 1)
    gains = white.new_full((len(draws), 1 + steps), -torch.inf)  # a path that ends has no chance
    gains[:, 0] = whitened.terms[:, :count].sum(1)
    errors, removed = white.new_zeros(len(draws), steps), white.new_zeros(len(draws), steps, count)
    entries = torch.zeros_like(errors, dtype=torch.long)
    for step in range(steps):
        error, sd = weighted / precision, precision.rsqrt()
        ordinary = -0.5 * (weighted * error + linalg.LOG_2PI) - sd.log()
        odds = log_gross_error_density(torch.maximum(error.abs(), sd)) - ordinary
        odds = torch.where(open_ & odds.isfinite(), odds, -torch.inf)
        entry = (odds + distance).argmax(1)
        if (best := odds[draws, entry]).max() < _HOPELESS:
            break
        gains[:, 1 + step], entries[:, step], errors[:, step] = best, entry, error[draws, entry]
        # The precision of the others is a Schur complement, kept as a sum of rank-one updates.
        column = inverse[draws, entry] - (removed[draws, :, entry][:, None] @ removed)[:, 0]
        scale = sd[draws, entry, None]
        removed[:, step] = column = column * scale
        weighted = weighted - column * (weighted[draws, entry, None] * scale)
        precision = precision - column.square()
        open_[draws, entry] = False
    return gains.cumsum(1), entries, errors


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
