"""The predictive mixture: one Gaussian for each draw, handled in parts under a memory budget."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import torch
from torch import Tensor

from kohdesign.base.errors import SizeError
from kohdesign.model import linalg
from kohdesign.model.gaussians import Gaussians, Regression
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import chunks

# Shares of the budget: for the parts that are kept, and for any one part, whose temporaries
# are several times its size.
_KEPT_SHARE, _PART_SHARE = 0.45, 0.025
_LONGEST_PART = 256


def budget(posterior: Posterior) -> int:
    """The study's memory budget, in float64 numbers."""
    return int(posterior.model.study.spec.memory_gb * 1e9 / 8)


class Mixture:
    """Parts that fit in memory are kept and updated; the rest are built again when needed."""

    def __init__(
        self, weights: Tensor, builders: Sequence[Callable[[], Gaussians]], kept: int
    ) -> None:
        self.weights = weights
        self._builders, self._kept = builders, kept
        self._parts: dict[int, Gaussians] = {}
        self._selected: list[int] = []

    def select(self, index: int) -> None:
        self._selected.append(index)

    def __iter__(self) -> Iterator[Gaussians]:
        for number, build in enumerate(self._builders):
            part = self._parts.get(number) or build()
            for index in self._selected[len(part.updates) :]:
                part.condition(index)
            if number < self._kept:
                self._parts[number] = part
            yield part

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        targets: Tensor,
        candidates: Tensor,
        regression: bool,
        keep: bool = True,
    ) -> "Mixture":
        """`regression` adds the targets' joint distribution, which only MI needs.

        Without `keep`, no part outlasts its use: for a mixture that is gone through once.
        """
        model = posterior.model
        rows, columns = posterior.width * len(targets), posterior.width * len(candidates)
        numbers = rows * columns + regression * rows * (rows + columns)
        numbers += model.numbers_per_draw(columns // model.outputs, posterior.observations)
        if numbers > _KEPT_SHARE * budget(posterior):
            raise SizeError(
                f"One draw needs {numbers * 8 / _KEPT_SHARE / 1e9:.2g} GB. "
                "Use fewer candidates or targets, or raise memory_gb."
            )
        length = max(1, min(_LONGEST_PART, int(_PART_SHARE * budget(posterior)) // numbers))
        builders = [
            partial(_from_draws, posterior, draws, targets, candidates, regression)
            for draws in chunks(len(posterior), length)
        ]
        kept = keep * int(_KEPT_SHARE * budget(posterior)) // (numbers * length)
        return cls(targets.new_full((len(posterior),), 1 / len(posterior)), builders, kept)


def _from_draws(
    posterior: Posterior, draws: slice, targets: Tensor, candidates: Tensor, regression: bool
) -> Gaussians:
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
