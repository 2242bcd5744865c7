import pytest
import torch

from kohdesign.model.threads import even_parts, in_threads


def test_results_keep_their_order_and_each_worker_has_one_thread(two_threads):
    found = list(in_threads(lambda k: (k, torch.get_num_threads()), range(20)))
    assert found == [(k, 1) for k in range(20)]
    assert torch.get_num_threads() == 2


def test_an_error_in_a_worker_reaches_the_caller_and_gives_the_threads_back(two_threads):
    with pytest.raises(ZeroDivisionError):
        list(in_threads(lambda k: 1 / k, [2, 1, 0, 3]))
    assert torch.get_num_threads() == 2


@pytest.mark.parametrize(
    ("draws", "most", "count"), [(1, 1, 1), (10, 40, 1), (30, 40, 2), (99, 20, 6)]
)
def test_parts_hold_every_draw_once(draws, most, count):
    parts = even_parts(torch.arange(draws), most)
    assert len(parts) == count and max(map(len, parts)) <= most
    assert torch.cat(parts).tolist() == list(range(draws))
