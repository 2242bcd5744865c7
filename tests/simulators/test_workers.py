"""Functions of single runs on several cores."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from joblib import Parallel, cpu_count, delayed
from numpy.testing import assert_allclose

from kohdesign import InputError, build_study, load_study
from kohdesign.simulators import workers
from kohdesign.simulators.scripts import dismiss_workers
from kohdesign.simulators.sessions import is_alive
from kohdesign.simulators.user_code import Function
from tests.support.programs import posix_only

pytestmark = pytest.mark.skipif(cpu_count() < 2, reason="needs two cores")
SINGLY = {"vectorized": False, "emulate": True, "runs": 8}


@pytest.fixture
def eager(monkeypatch, tmp_path):
    """Any work is worth sharing, and no other test writes to the working folder."""
    monkeypatch.setattr(workers, "WORTH_STARTING", 0)
    monkeypatch.setattr(workers, "WORTH_SENDING", 0)
    monkeypatch.chdir(tmp_path)


def runs_of(function):
    simulator = {"function": function} | SINGLY
    return build_study({"inputs": {"x": [0, 1]}, "outputs": ["y"], "simulator": simulator}).runs


def noting(log):
    """A function that adds its process's number to a file outside the watched folders."""
    log.parent.mkdir(exist_ok=True)
    log.touch()

    def note():
        with log.open("a") as file:
            print(os.getpid(), file=file)

    return note, lambda: [int(line) for line in log.read_text().split()]


def test_a_lambda_is_shared_out_in_order_and_no_worker_is_left(eager, tmp_path):
    note, processes = noting(tmp_path / "logs/pids")
    runs = runs_of(lambda x: note() or 3 * x)
    assert_allclose(runs.outputs, 3 * runs.inputs)
    assert processes().count(os.getpid()) == 2
    assert not any(map(is_alive, set(processes()) - {os.getpid()}))


def test_no_worker_is_left_of_a_pool_that_direct_calls_started(eager, tmp_path):
    note, processes = noting(tmp_path / "logs/pids")

    def work(runs, failures):
        return note() or runs

    workers.Workers().map(work, np.arange(8.0), Function("work", work), [])
    assert processes()[-1] != os.getpid()
    runs_of(lambda x: note() or 3 * x)
    assert processes()[-1] != os.getpid()
    assert not any(map(is_alive, set(processes()) - {os.getpid()}))


def test_a_users_own_pool_outlives_runs_that_did_not_use_it():
    theirs = Parallel(2)(delayed(os.getpid)() for _ in range(2))
    runs_of(lambda x: x)
    assert all(map(is_alive, theirs))
    dismiss_workers()


def test_quick_runs_stay_in_this_process(tmp_path):
    note, processes = noting(tmp_path / "logs/pids")
    runs_of(lambda x: note() or x)
    assert processes() == [os.getpid()] * 8


def test_a_function_that_cannot_be_sent_is_run_here(eager):
    lock = threading.Lock()
    runs = runs_of(lambda x: x + lock.locked())
    assert_allclose(runs.outputs, runs.inputs)


def test_runs_that_share_a_file_or_a_random_stream_are_made_in_turn(eager, tmp_path):
    note, processes = noting(tmp_path / "logs/pids")
    runs_of(lambda x: note() or (tmp_path / "deck").write_text("same") + x)
    assert processes()[-6:] == [os.getpid()] * 6
    rng = np.random.default_rng(0)
    assert_allclose(runs_of(lambda x: rng.random()).outputs.T, [np.random.default_rng(0).random(8)])


def test_a_files_function_may_import_its_neighbours_and_use_a_pool(eager, bench):
    _, processes = noting(bench.folder / "logs/pids")
    (bench.folder / "law.py").write_text("def product(x, t): return x * t")
    source = f"""import law, multiprocessing
def f(x, t):
    print(os.getpid(), file=open({str(bench.folder / "logs/pids")!r}, "a"))
    with multiprocessing.Pool(1) as pool:
        return pool.apply(law.product, (x, t))"""
    bench.function(source, **SINGLY | {"runs": 3})
    runs = load_study(bench.study).runs
    assert_allclose(runs.outputs, runs.inputs * runs.parameters)
    assert processes()[-1] != os.getpid()


def test_an_error_in_a_worker_names_its_line_and_setting(eager, bench):
    bench.function("def f(x, t): return x", **SINGLY)
    last = float(load_study(bench.study).runs.inputs[-1, 0])
    bench.function(f"def f(x, t):\n    assert x != {last}, 'stiff'\n    return x", **SINGLY)
    with pytest.raises(InputError, match=rf"AssertionError in line 4: stiff .* x={last:.6g}"):
        load_study(bench.study)


@posix_only
def test_ctrl_c_ends_the_workers_without_a_traceback(bench):
    _, processes = noting(bench.folder / "logs/pids")
    source = f"""import time
def f(x, t):
    print(os.getpid(), file=open({str(bench.folder / "logs/pids")!r}, "a"), flush=True)
    time.sleep(0.15 if len(open({str(bench.folder / "logs/pids")!r}).readlines()) < 5 else 600)
    return x"""
    bench.function(source, **SINGLY | {"runs": 60})
    words = [sys.executable, "-m", "kohdesign", "check", bench.study]
    with subprocess.Popen(
        words, cwd=bench.folder, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as command:
        while len(processes()) < 5 and command.poll() is None:
            time.sleep(0.05)
        os.killpg(command.pid, signal.SIGINT)
        said = command.communicate(timeout=120)[1]
    assert processes()[-1] != command.pid
    assert (command.returncode, "Traceback" in said) == (130, False)
    assert not any(map(is_alive, processes()))
