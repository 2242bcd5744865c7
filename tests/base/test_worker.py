"""Work in a second process, and what becomes of it when that process cannot do it."""

import os
import signal
import sys
import warnings
from functools import partial

import psutil
import pytest

from kohdesign.base.worker import beside, worker

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")


def nothing():
    pass


def warns():
    warnings.warn("mind the gap", UserWarning, stacklevel=1)
    return os.getpid()


def dies_unless_in(process):
    if os.getpid() != process:
        os.kill(os.getpid(), signal.SIGKILL)
    return "done"


def called(function):
    return function(), function


def test_without_a_worker_the_work_is_done_here_when_it_is_needed():
    done = []
    result = beside(lambda: done.append(1) or os.getpid())
    assert not done
    assert result() == os.getpid()


def test_one_worker_takes_one_piece_after_another_and_leaves_no_process():
    with worker(nothing):
        first, meanwhile = beside(os.getpid), beside(os.getpid)
        other = first()
        assert meanwhile() == os.getpid() != other
        assert beside(os.getpid)() == other
    assert not psutil.pid_exists(other)
    assert beside(os.getpid)() == os.getpid()


def test_what_does_not_pickle_must_be_shared_or_stays_here():
    shared, private = (lambda: os.getpid()), (lambda: os.getpid())
    with worker(nothing, [shared]):
        assert beside(partial(called, private))() == (os.getpid(), private)
        process, returned = beside(partial(called, shared))()
    assert process != os.getpid() and returned is shared


def test_an_error_or_a_warning_reaches_the_caller():
    with worker(nothing), pytest.raises(ValueError, match="invalid literal"):
        beside(partial(int, "x"))()
    with warnings.catch_warnings(record=True, action="always") as seen, worker(nothing):
        assert beside(warns)() == os.getpid()
    assert [str(each.message) for each in seen] == ["mind the gap"]


def test_nothing_is_lost_if_the_worker_is_killed_or_never_starts(monkeypatch):
    with worker(nothing):
        assert beside(partial(dies_unless_in, os.getpid()))() == "done"
        assert beside(os.getpid)() == os.getpid()

    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    with worker(nothing):
        assert beside(os.getpid)() == os.getpid()


def test_a_result_that_was_never_fetched_is_not_taken_for_the_next():
    with worker(nothing):
        beside(partial(abs, -1))
        assert beside(partial(abs, -2))() == 2
