"""The cache of chunks of draws, and the refusal of what exceeds the memory budget."""

import pytest

from kohdesign.base.errors import SizeError
from kohdesign.design.memory import ChunkCache, require_memory
from kohdesign.model.runtime import chunks
from tests.support import small


@pytest.mark.parametrize(("room", "again"), [(0, [0, 4, 8]), (49, [4, 8]), (99, [8]), (100, [])])
def test_only_the_chunks_beyond_the_room_are_built_again(room, again):
    cache, built = ChunkCache(room, numbers_per_draw=10), []

    def build(draws):
        built.append(draws.start)
        return draws.stop

    for _ in range(2):
        assert [cache.get(draws, build, draws) for draws in chunks(10, 4)] == [4, 8, 10]
    assert built == [0, 4, 8, *again]


def test_the_refusal_names_the_memory_that_would_do():
    fit = small.scattered(small.study(memory_gb=0.08))
    require_memory(fit.posterior, 5_000_000, share=0.5)
    with pytest.raises(SizeError, match=r"One draw needs 0\.16 GB.*raise memory_gb"):
        require_memory(fit.posterior, 10_000_000, share=0.5)
