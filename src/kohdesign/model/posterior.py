"""The posterior of the model's unknowns, as equally weighted draws. All in scaled units.

Under each draw the real process is Gaussian, so the predictive distribution is the mixture
p(y | data) = 1/J Σⱼ N(y; μⱼ, Σⱼ), with μⱼ and Σⱼ from `Conditional`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional, Solved
from kohdesign.model.koh import Model
from kohdesign.model.marginals import Marginals
from kohdesign.model.observations import EXACT, Observations
from kohdesign.model.responses.curve_conditional import at_positions
from kohdesign.model.responses.ends import CurveEnds
from kohdesign.model.runtime import chunk_length, chunks, tensor
from kohdesign.model.threads import Result, even_parts
from kohdesign.study.curves import prediction_points

_NUMBERS_AT_ONCE, _NUMBERS_KEPT = 1 << 21, 1 << 24


@dataclass(frozen=True)
class Draws:
    """A sampler's draws, in the coordinates in which the prior is a standard normal."""

    coordinates: Tensor  # (draws, size), chain after chain
    log_density: Tensor  # (draws,): of the posterior, less a constant
    sampler: str
    chains: int = 1
    diverging: Tensor | None = None  # (draws,), from NUTS
    statistics: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Posterior:
    """A model, its observations and its draws: all that predictions need."""

    model: Model
    observations: Observations
    draws: Draws
    targets: Array  # in the user's units; they decide at which positions a curve is judged
    fixed_positions: Tensor | None = None  # positions to use whatever the targets
    ends: CurveEnds | None = None  # where curves end, if that is before their axis does

    def __len__(self) -> int:
        return len(self.draws.coordinates)

    def thinned(self, count: int) -> "Posterior":
        """The posterior with about `count` of its draws, evenly spread."""
        return self.subset(slice(None, None, max(1, len(self) // count)))

    def subset(self, rows: slice | NDArray[np.intp], **changes: Any) -> "Posterior":
        """The posterior with these of its draws. It inherits their factors, if they are known."""
        draws = Draws(
            self.draws.coordinates[rows], self.draws.log_density[rows], self.draws.sampler
        )
        some = replace(self, draws=draws, **changes)
        if solved := vars(self).get("_solved"):
            vars(some)["_solved"] = solved.of_draws(rows)
        return some

    @cached_property
    def _solved(self) -> Solved | None:
        """Every draw's factors, if they are small enough to keep for all predictions."""
        model, observations = self.model, self.observations
        if len(self) * len(observations) ** 2 > _NUMBERS_KEPT:
            return None
        parts = model.each(
            lambda z: Conditional(model.process(z), observations).solved,
            even_parts(self.draws.coordinates, model.draws_at_once(observations)),
        )
        return Solved(*map(torch.cat, zip(*parts, strict=True)))

    def factorise(self) -> None:
        """Find the factors now, and not later in each thread or process that needs them."""
        _ = self._solved

    def draw_chunks(self, points: int, extra_numbers: int = 0) -> Iterator[slice]:
        """Slices of the draws, each small enough to be evaluated at `points` points at once."""
        self.factorise()
        numbers = self.model.numbers_per_draw(points, self.observations) + extra_numbers
        return chunks(len(self), chunk_length(numbers, self.model.device, _NUMBERS_AT_ONCE))

    def points(self, inputs: Array) -> Tensor:
        """Scale settings that are in the user's units. A curve's position may be a last column."""
        scaling = self.model.scaling
        axes = scaling.points if inputs.shape[-1] > len(scaling.inputs) else scaling.inputs
        return tensor(axes.scaled(inputs), self.model.device)

    def experiment_points(self, settings: Array) -> Tensor:
        """The scaled points that stand for whole experiments at these settings."""
        return at_positions(self.points(settings), self.positions, self.ends)

    def target_points(self) -> Array:
        """The points that are predicted, in the user's units: for curves, as far as they go."""
        spec = self.model.choices.stated_in(self.model.spec)
        points = prediction_points(spec, self.targets)
        return points[self.reached(self.points(points)).all(1)]

    def reached(self, points: Tensor) -> NDArray[np.bool_]:
        """Whether each output exists at each point, (points, outputs): not past a curve's end."""
        if self.ends is None:
            return np.ones((len(points), self.model.outputs), dtype=bool)
        scaled = points.cpu().numpy()
        return scaled[:, -1:] <= self.ends.at(scaled[:, :-1])

    @cached_property
    def positions(self) -> Tensor:
        """The positions at which the criteria judge an experiment; see `Response`."""
        if self.fixed_positions is not None:
            return self.fixed_positions
        return self.model.response.informative_positions(
            lambda: self.thinned(32).conditional(slice(None)), self.points(self.targets), self.ends
        )

    @property
    def width(self) -> int:
        """How many values one experiment gives to the criteria: outputs × positions."""
        fixed, response = self.fixed_positions, self.model.response
        return self.model.outputs * (response.position_count if fixed is None else len(fixed))

    @property
    def measured(self) -> Tensor:
        """The distinct settings that have been measured, (settings, input columns)."""
        observations, inputs = self.observations, sum(self.model.scaling.inputs.widths)
        first = np.unique(observations.group.cpu().numpy(), return_index=True)[1]
        return observations.settings[observations.setting[first], :inputs]

    def conditional(self, draws: slice) -> Conditional:
        """The Gaussian posterior of the process at any points, under these draws."""
        solved = self._solved and self._solved.of_draws(draws)
        process = self.model.process(self.draws.coordinates[draws])
        return Conditional(process, self.observations, solved)

    def experiments(self, draws: slice) -> Conditional:
        """Like `conditional`, for whole experiments: it takes settings and gives `width` values."""
        return self.as_experiments(self.conditional(draws))

    def as_experiments(self, plain: Conditional) -> Conditional:
        """`experiments`, from a `conditional` that is already built."""
        return self.model.response.experiments(plain, self.positions, self.model.field, self.ends)

    def each(self, function: Callable[[Conditional], Result], points: int) -> Iterator[Result]:
        """The function of each chunk's `conditional`, which it may evaluate at so many points."""
        parts = self.draw_chunks(points)
        return self.model.each(lambda draws: function(self.conditional(draws)), parts)

    def mean(self, points: Tensor) -> Tensor:
        """The posterior mean: (points, outputs), or (settings, `width`) for whole curves."""
        # Points that lack a position stand for whole experiments.
        whole = points.shape[1] < self.observations.settings.shape[1]
        parts = self.draw_chunks(len(points) * (self.width if whole else 1))
        given = self.experiments if whole else self.conditional
        totals = list(self.model.each(lambda draws: given(draws).mean(points).sum(0), parts))
        return torch.stack(totals).sum(0).view(-1, len(points)).T / len(self)

    def predict(self, points: Tensor) -> Marginals:
        """The predictive distribution of a new measurement at each point, in a new batch."""

        def moments(conditional: Conditional) -> tuple[Tensor, Tensor, Tensor]:
            prediction = conditional.at(points)
            effects = conditional.process.effect_variance[:, None]
            mean, noise = (
                each.unflatten(1, (self.model.outputs, -1)).mT
                for each in (prediction.mean, prediction.sites.noise)
            )
            variance = linalg.diagonal(conditional.pointwise(prediction))
            return mean, variance + effects, noise + effects

        parts = self.each(moments, len(points))
        means, variances, noises = map(torch.cat, zip(*parts, strict=True))
        return Marginals(means, variances.clamp(min=EXACT), noises)

    def without_noise(self, measurement: Marginals) -> Marginals:
        """The posterior of the real process, from that of a new measurement."""
        variances = (measurement.variances - measurement.noise).clamp(min=EXACT)
        return Marginals(measurement.means, variances)

    def discrepancy(self, points: Tensor) -> Marginals:
        """The posterior of the discrepancy alone at each point."""
        parts = self.each(lambda conditional: conditional.discrepancy(points), len(points))
        means, variances = map(torch.cat, zip(*parts, strict=True))
        return Marginals(means, variances.clamp(min=EXACT))
