"""A job's process behaves as a script of its own would, whether it is forked or started anew."""

import json
import subprocess
import sys

import pandas as pd
import pytest

JOBS = """
import atexit, json, os, signal, sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

inherited = "torch" in sys.modules

def look(found: Path):
    import numpy
    global pool
    pool = ProcessPoolExecutor(1)  # and left open
    seen = {"random": numpy.random.random(), "pooled": pool.submit(abs, -2).result()}
    seen |= {"inherited": inherited, "threads": os.environ["OMP_NUM_THREADS"]}
    atexit.register(found.write_text, json.dumps(seen))
    print("Looked")

def fail(found: Path):
    raise ValueError("No good")

def die(found: Path):
    os.kill(os.getpid(), signal.SIGKILL)
"""
SNAKEMAKE = """
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace as Some
from kohdesign.pipeline.job_processes import JobProcesses

workflow = Some(is_main_process=sys.argv[1] == "local", non_local_exec=False)
jobs = JobProcesses(Some(results=".", config=Some(threads=1)), workflow)

def run(name):
    params = {"job": {"function": f"own_jobs:{name.strip('12')}", "threads": 3}}
    jobs.run({}, {"found": f"{name}.json"}, params, [f"logs/{name}.log"], Some(tmpdir="."))

with ThreadPoolExecutor(4) as pool:
    for future in [pool.submit(run, name) for name in ("look1", "look2", "fail", "die")]:
        print(future.exception())
"""


@pytest.mark.parametrize("place", ["local", "cluster"])
def test_jobs_are_apart_and_end_cleanly(tmp_path, place):
    (tmp_path / "own_jobs.py").write_text(JOBS)
    (tmp_path / "logs").mkdir()
    words = [sys.executable, "-c", SNAKEMAKE, place]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.stderr == ""
    first, second, failed, killed = done.stdout.splitlines()
    assert first == second == "None"
    assert "exit status 1" in failed
    assert "ValueError: No good" in (tmp_path / "logs/fail.log").read_text()
    assert "SIGKILL" in killed

    one, other = (json.loads((tmp_path / f"look{k}.json").read_text()) for k in (1, 2))
    assert one.pop("random") != other.pop("random")
    forked = place == "local" and sys.platform == "linux"
    assert one == other == {"pooled": 2, "inherited": forked, "threads": "3"}
    assert (tmp_path / "logs/look1.log").read_text() == "Looked\nown_jobs:look finished\n"
    assert pd.read_csv(tmp_path / "benchmarks/look1.tsv", sep="\t")["s"].item() > 0
