"""The runs of a program that 0.2.0 stored are used, and never made again."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign import load_study
from kohdesign.pipeline.run_markers import RunMarkers

STORED = Path(__file__).parent / "c1cff0e" / "program"


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(STORED, tmp_path / "program") / "study.yaml"


def test_they_are_used_as_they_lie(study, command, contents, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a program was started"))
    loaded = load_study(study)
    listed = pd.read_csv(STORED / "runs/simulations.csv", dtype=object)
    runs = loaded.runs
    found = np.hstack([runs.inputs, runs.parameters, runs.outputs])
    assert_array_equal(found, listed[["height", "g", "time"]].map(float))
    assert loaded.notes == ()
    for words in (["check"], ["simulate"], ["simulate", "--retry"], ["simulate", "--remake"]):
        assert command(*words, study).exit_code == 0
    assert RunMarkers(study, str(study.parent / "markers")).wanted == []
    assert contents(study.parent / "runs") == contents(STORED / "runs")


@pytest.mark.skipif(not shutil.which("python3"), reason="the stored command starts python3")
def test_more_runs_join_them(study, contents):
    assert len(load_study(study, overrides={"simulator": {"runs": 9}}).runs.inputs) == 9
    for run in STORED.glob("runs/*-000?"):
        assert contents(study.parent / "runs" / run.name) == contents(run)
