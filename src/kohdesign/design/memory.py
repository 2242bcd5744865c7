"""The memory budget, and the cache that keeps work on chunks of draws within a share of it.

Sizes are counts of float64 numbers.
"""

from collections.abc import Callable
from typing import Generic, ParamSpec, TypeVar

from kohdesign.base.errors import SizeError
from kohdesign.model.posterior import Posterior

T = TypeVar("T")
P = ParamSpec("P")


def budget(posterior: Posterior, share: float = 1.0) -> int:
    """How many numbers fit in a share of the study's `memory_gb`."""
    return int(share * int(posterior.model.spec.memory_gb * 1e9 / 8))


def require_memory(
    posterior: Posterior,
    numbers: int,
    share: float = 1.0,
    what: str = "One draw",
    remedy: str = "Use fewer candidates or targets",
) -> None:
    """Refuse arrays that must be held at once and exceed their share of the budget."""
    if numbers > budget(posterior, share):
        needed = numbers * 8 / share / 1e9
        raise SizeError(f"{what} needs {needed:.2g} GB. {remedy}, or raise memory_gb.")


class ChunkCache(Generic[T]):
    """Keeps what was built for the first chunks of draws, and builds the others on each use.

    Every pass visits the chunks in the same order, so evicting any would only lose more.
    """

    def __init__(self, room: int, numbers_per_draw: int) -> None:
        self._draws_left = room // numbers_per_draw
        self._kept: dict[int, T] = {}

    def get(self, draws: slice, build: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """The value kept for these draws, or else `build(*args, **kwargs)`."""
        if draws.start in self._kept:
            return self._kept[draws.start]
        value, count = build(*args, **kwargs), draws.stop - draws.start
        if count <= self._draws_left:
            self._kept[draws.start] = value
            self._draws_left -= count
        return value
