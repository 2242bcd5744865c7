"""Runs that fail, hang or are interrupted."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from kohdesign import load_study

# Starts a child in the run's group and one outside it, and never ends.
HANG = """
def hang():
    nap = [sys.executable, "-IS", "-c", "import time; time.sleep(100)"]
    children = [subprocess.Popen(nap, start_new_session=apart) for apart in APART]
    open("result.csv", "w").write("y\\n-1\\n")
    open("pids.part", "w").write(" ".join(map(str, [os.getpid(), *(c.pid for c in children)])))
    os.rename("pids.part", "pids")
    time.sleep(100)
"""


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for_their_end(bench):
    pids = next(bench.runs.glob("*/pids")).read_text().split()
    wait_until(lambda: all(map(is_gone, pids)))


@pytest.mark.parametrize(
    ("fault", "causes"),
    [
        ("print('y\\n1'); sys.exit('no mesh')", ["exited with code 1", "ends:\n    no mesh"]),
        ("pass", ["printed no result"]),
        ("print('y\\nnan')", ["no finite value for y"]),
        ("print('y\\n1\\n2')", ["2 rows, where one is expected"]),
        ("print('z\\n1')", ["missing column 'y'"]),
    ],
)
def test_a_failed_run_is_named_left_out_and_not_repeated(bench, fault, causes):
    bench.solver(f"if x > 5 / 6: {fault}\nelse: print(x)")
    result = bench.command()
    assert (result.exit_code, result.stdout[:6]) == (0, "5 runs")
    study = load_study(bench.study)
    (note,) = study.notes
    assert all(cause in note and cause in result.stderr for cause in causes)
    assert (len(study.runs.inputs), len(bench.calls)) == (5, 6)
    assert (bench.runs / "simulations.csv").read_text().count(",failed") == 1


def test_failed_runs_are_made_again_on_request_or_after_a_repair(bench):
    bench.solver("assert x < 0.5; print(x)")
    bench.command()
    bench.command("simulate", "--retry")
    assert len(bench.calls) == 9
    bench.solver("print(x)")
    assert (len(load_study(bench.study).runs.inputs), len(bench.calls)) == (6, 12)


@pytest.mark.parametrize(("jobs", "most"), [(1, 5), (6, 6)])
def test_a_batch_stops_if_the_first_few_fail_and_starts_afresh(bench, monkeypatch, jobs, most):
    bench.solver("os.environ.get('SEAT') or sys.exit('no licence'); print(x)")
    bench.write(runs=8)
    result = bench.command("simulate", "--jobs", jobs)
    assert (result.exit_code, len(bench.calls)) == (2, most)
    assert "runs all failed" in result.stderr and "no licence" in result.stderr
    monkeypatch.setenv("SEAT", "1")
    assert len(load_study(bench.study).runs.inputs) == 8


def test_a_timeout_ends_the_children_too(bench):
    bench.solver(f"APART = (False, True){HANG}hang() if x > 5 / 6 else print(x)")
    bench.write(timeout=2)
    result = bench.command()
    assert result.exit_code == 0
    assert "timed out after 2 s" in result.stderr
    wait_for_their_end(bench)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_batch_that_is_killed_partway_resumes(bench, name, code):
    bench.solver(
        f"APART = (False, {name == 'SIGINT'}){HANG}"
        "if len(open(sys.argv[1]).readlines()) == 4: hang()\n"
        "open('result.csv', 'a').write(f'y\\n{x}\\n')"
    )
    bench.write(result="result.csv")
    with subprocess.Popen(
        [sys.executable, "-m", "kohdesign", "simulate", bench.study],
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as batch:
        wait_until(lambda: any(bench.runs.glob("*/pids")))
        batch.send_signal(getattr(signal, name))
    assert batch.returncode == code
    wait_for_their_end(bench)
    runs = load_study(bench.study).runs
    assert runs.outputs.tolist() == runs.inputs.tolist()
    assert [bench.calls.count(call) for call in dict.fromkeys(bench.calls)] == [1, 1, 1, 2, 1, 1]
