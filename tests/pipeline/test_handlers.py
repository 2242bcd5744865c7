"""The lock on a results folder."""

import pytest

from kohdesign import KohDesignError
from kohdesign.pipeline.handlers import lock_results


def test_a_second_run_in_the_same_folder_is_refused(tmp_path):
    lock = lock_results(tmp_path)
    with pytest.raises(KohDesignError, match="Another run"):
        lock_results(tmp_path)
    lock.release()
    assert lock_results(tmp_path).is_locked
