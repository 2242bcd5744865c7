"""The posterior predictive distribution of the targets and candidates, as a Gaussian mixture.

p(y*, y_c) = Σⱼ wⱼ N(μⱼ, Σⱼ) has one component for each posterior draw. Iterating over it gives
the components chunk by chunk, conditioned on the candidates selected so far.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import torch
from torch import Tensor

from kohdesign.design.criterion import Problem
from kohdesign.design.gaussians import Gaussians, Regression
from kohdesign.design.memory import ChunkCache, budget, require_memory
from kohdesign.model import linalg
from kohdesign.model.runtime import chunks

# Shares of the budget: for the chunks that are kept, and for any one chunk, whose temporaries
# are several times its size.
_KEPT_SHARE, _CHUNK_SHARE = 0.45, 0.025
_LONGEST_CHUNK = 256


class Mixture:
    """Weighted Gaussians in chunks. Those in the cache are updated; the rest are built again."""

    def __init__(
        self,
        weights: Tensor,
        draw_chunks: Iterable[slice],
        build: Callable[[slice], Gaussians],
        cache: ChunkCache[Gaussians],
    ) -> None:
        self.weights = weights
        self._chunks, self._build, self._cache = list(draw_chunks), build, cache
        self._selected: list[int] = []

    def select(self, index: int) -> None:
        self._selected.append(index)

    def __iter__(self) -> Iterator[Gaussians]:
        for draws in self._chunks:
            part = self._cache.get(draws, self._build, draws)
            for index in self._selected[len(part.updates) :]:
                part.condition(index)
            yield part

    @classmethod
    def of(cls, problem: Problem, regression: bool = False) -> "Mixture":
        """The mixture of all the draws. `regression` adds the candidates given the targets."""
        posterior, model, count = problem.posterior, problem.posterior.model, len(problem.posterior)
        rows = posterior.width * len(problem.targets)
        columns = posterior.width * len(problem.candidates)
        numbers = rows * columns + regression * rows * (rows + columns)
        numbers += model.numbers_per_draw(columns // model.outputs, posterior.observations)
        require_memory(posterior, numbers, _KEPT_SHARE)
        length = max(1, min(_LONGEST_CHUNK, budget(posterior, _CHUNK_SHARE) // numbers))
        return cls(
            problem.targets.new_full((count,), 1 / count),
            chunks(count, length),
            partial(_from_draws, problem, regression),
            ChunkCache(budget(posterior, _KEPT_SHARE) if problem.reused else 0, numbers),
        )

    @classmethod
    def whole(cls, components: Gaussians) -> "Mixture":
        """The mixture of components that are already in memory."""
        everything = [slice(0, len(components.weights))]
        return cls(components.weights, everything, lambda _: components, ChunkCache(0, 1))


def _from_draws(problem: Problem, regression: bool, draws: slice) -> Gaussians:
    posterior, targets, candidates = problem.posterior, problem.targets, problem.candidates
    conditional = posterior.experiments(draws)
    at_targets, at_candidates = conditional.at(targets), conditional.at(candidates)
    cross = conditional.covariance(at_candidates, at_targets)
    variance = conditional.pointwise(at_candidates)

    def column(index: int) -> Tensor:
        return conditional.covariance(at_candidates, conditional.at(candidates[index : index + 1]))

    return Gaussians(
        weights=torch.full_like(cross[:, 0, 0], 1 / len(posterior)),
        target_mean=at_targets.mean,
        target_trace=linalg.diagonal(conditional.pointwise(at_targets)).sum((1, 2)),
        mean=at_candidates.mean,
        variance=variance,
        cross=cross,
        first_column=column,
        regression=(
            Regression.of(conditional.joint(at_targets), cross, variance) if regression else None
        ),
    )
