"""Work on several chunks of draws at once, each on a core of its own.

torch would share every operation among its threads, which gains little on stacks of small
matrices. A chunk's result does not depend on how many threads there are.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

import torch
from torch import Tensor

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, on as many threads as torch may use. Only a few results are held at a time."""
    items, threads = list(items), torch.get_num_threads()
    if min(threads, len(items)) < 2:
        yield from map(function, items)
        return
    torch.set_num_threads(1)  # new threads take this number too
    try:
        with ThreadPoolExecutor(threads) as pool:
            started: deque[Future[Result]] = deque()
            for item in items:
                started.append(pool.submit(copy_context().run, function, item))
                if len(started) > 2 * threads:
                    yield started.popleft().result()
            while started:
                yield started.popleft().result()
    finally:
        torch.set_num_threads(threads)


def even_parts(draws: Tensor, most: int) -> tuple[Tensor, ...]:
    """An even number of like parts of at most `most` draws; or one, if that is little work."""
    if 4 * len(draws) <= most or len(draws) < 2:
        return (draws,)
    return draws.tensor_split(min(len(draws), 2 * math.ceil(len(draws) / (2 * most))))
