"""The user's Python code leaves our process as it found it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kohdesign.advice.simulating import references
from kohdesign.study.simulations.simulated_runs import simulate


@pytest.mark.parametrize(
    "source",
    [
        "os.chdir('work')\ndef f(x, t): return x * float(open('gain').read())",
        "def f(x, t): os.chdir('work'); return x * float(open('gain').read())",
    ],
)
def test_a_change_of_folder_is_undone(bench, monkeypatch, source):
    (bench.folder / "work").mkdir()
    (bench.folder / "work/gain").write_text("3")
    bench.function(source)
    monkeypatch.chdir(bench.folder)
    bench.study = Path("study.yaml")
    assert bench.command().exit_code == 0
    assert Path.cwd() == bench.folder
    runs = pd.read_csv(bench.runs / "simulations.csv")
    assert_allclose(runs["y"], 3 * runs["x"])


def test_numpys_error_settings_are_restored(bench):
    bench.function("np.seterr(all='raise')\ndef f(x, t): np.seterr(all='raise'); return x * t")
    with np.errstate(under="print"):
        before = np.geterr()
        simulate(references(bench.study))
        assert np.geterr() == before
