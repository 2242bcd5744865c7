import os

# Each worker has one core, and libraries that spin on more threads slow each other many times over.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
import yaml
from typer.testing import CliRunner

import kohdesign
from kohdesign.cli.commands import app
from tests.support.programs import Bench


@pytest.fixture(scope="session", autouse=True)
def signals_reach_commands():
    """A test run in the background ignores these, and its commands would inherit that."""
    for number in (signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).resolve().parents[1]


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(scope="session")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def cache_in_tmp(shared_cache, monkeypatch):
    monkeypatch.setenv("KOHDESIGN_CACHE", str(shared_cache))
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def small():
    """Makes the settings of a study whose simulator is y = t · sin(3x) + x, with t truly 1.2."""

    def make(**changes):
        rng = np.random.default_rng(0)
        x, t = np.linspace(0, 1, 16), rng.permutation(np.linspace(0.5, 2, 16))
        at = np.array([0.1, 0.3, 0.5, 0.7])
        measured = 1.2 * np.sin(3 * at) + at + 0.1 * at**2 + rng.normal(0, 0.02, 4)
        return {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"uniform": [0.5, 2]}},
            "outputs": ["y"],
            "simulations": pd.DataFrame({"x": x, "t": t, "y": t * np.sin(3 * x) + x}),
            "field": pd.DataFrame({"x": at, "y": measured}),
            "candidates": pd.DataFrame({"x": np.arange(11) / 10}),
            "targets": pd.DataFrame({"x": [0.95, 0.05, 0.25, 0.45, 0.65, 0.85]}),
            "draws": 64,
            "design": {"outer_samples": 256},
            "device": "cpu",
        } | changes

    return make


@pytest.fixture(scope="session")
def advise():
    return lambda settings, n=2, **options: kohdesign.suggest(
        kohdesign.build_study(settings), n, **options
    )


@pytest.fixture
def write(tmp_path):
    """Writes settings as a study file, with each DataFrame as <key>.csv beside it."""

    def to_files(settings):
        document = dict(settings)
        for key, value in settings.items():
            if isinstance(value, pd.DataFrame):
                value.to_csv(tmp_path / f"{key}.csv", index=False)
                document[key] = f"{key}.csv"
        path = tmp_path / "study.yaml"
        path.write_text(yaml.safe_dump(document, sort_keys=False), encoding="utf-8")
        return path

    return to_files


@pytest.fixture
def command():
    return lambda *words: CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)


@pytest.fixture
def python():
    """Runs code in a new interpreter."""

    def run(code, *arguments):
        words = [sys.executable, "-c", code, *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, check=False)

    return run


@pytest.fixture
def two_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr("kohdesign.advice.findings.find", lambda *_: pytest.fail("it began to fit"))


@pytest.fixture
def contents():
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "a study")
