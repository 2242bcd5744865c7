"""Programs that hang, leave children behind, or are interrupted."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

from kohdesign import load_study
from tests.support.programs import posix_only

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


def test_a_timeout_ends_the_children_too(bench):
    bench.solver(f"APART = (False, True){HANG}hang() if x > 5 / 6 else print(x)")
    bench.write(timeout=2)
    result = bench.command()
    assert result.exit_code == 0
    assert "timed out after 2 s" in result.stderr
    wait_for_their_end(bench)


@posix_only
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGKILL", -9), ("SIGHUP", -1)])
def test_a_command_that_is_killed_partway_resumes(bench, name, code):
    bench.solver(
        f"APART = (False, True){HANG}"
        "if len(open(sys.argv[1]).readlines()) == 4: hang()\n"
        "open('result.csv', 'a').write(f'y\\n{x}\\n')"
    )
    bench.write(result="result.csv")
    with subprocess.Popen(
        [sys.executable, "-m", "kohdesign", "simulate", bench.study],
    ) as command:
        wait_until(lambda: any(bench.runs.glob("*/pids")))
        command.send_signal(getattr(signal, name))
    assert command.returncode == code
    wait_for_their_end(bench)
    runs = load_study(bench.study).runs
    assert runs.outputs.tolist() == runs.inputs.tolist()
    assert [bench.calls.count(call) for call in dict.fromkeys(bench.calls)] == [1, 1, 1, 2, 1, 1]


@contextmanager
def simulating(bench, *words):
    command = [sys.executable, "-m", "kohdesign", "simulate", bench.study, *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


# An orphan in a process group of its own, as `timeout 60 solver &` leaves.
ORPHAN = """
if not os.fork():
    os.setpgid(0, 0)
    if not os.fork():
        open("pids.part", "w").write(str(os.getpid()))
        os.rename("pids.part", "pids")
        time.sleep(100)
    os._exit(0)
while not os.path.exists("pids"): time.sleep(0.01)
"""


@posix_only
def test_a_child_left_in_the_background_ends_with_its_run(bench):
    bench.solver(f"{ORPHAN}print(x)")
    bench.write(runs=2)
    assert bench.command().stdout.startswith("2 runs")
    assert [is_gone(file.read_text()) for file in bench.runs.glob("*/pids")] == [True, True]


@posix_only
def test_a_runs_whole_session_ends_if_the_command_is_killed(bench):
    bench.solver(f"{ORPHAN}time.sleep(100)")
    with simulating(bench):
        wait_until(lambda: any(bench.runs.glob("*/pids")))
    wait_for_their_end(bench)


@posix_only
@pytest.mark.parametrize("then", [[], ["SIGTERM"]])
def test_runs_that_finish_while_the_command_is_suspended_count(bench, then):
    bench.solver(
        "open('pids', 'w').write(str(os.getpid()))\n"
        "while not os.path.exists(sys.argv[1] + '.go'): time.sleep(0.01)\n"
        "print(x)"
    )
    bench.write(timeout=(limit := 4))
    with simulating(bench, "--jobs", "6") as command:
        wait_until(lambda: sum(bool(file.read_text()) for file in bench.runs.glob("*/pids")) == 6)
        command.send_signal(signal.SIGSTOP)
        (bench.folder / "calls.log.go").touch()
        wait_until(lambda: all(is_gone(file.read_text()) for file in bench.runs.glob("*/pids")))
        time.sleep(0 if then else limit)
        for name in [*then, "SIGCONT"]:
            command.send_signal(getattr(signal, name))
        command.wait()
    assert (len(load_study(bench.study).runs.inputs), len(bench.calls)) == (6, 6)
