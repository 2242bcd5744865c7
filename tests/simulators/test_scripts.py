"""Python simulators that spread their work over processes."""

import multiprocessing
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from kohdesign import load_study

CASE = Path(__file__).parents[1] / "cases" / "process-pool"


def check_runs(folder, how, ambient=22):
    runs = load_study(
        folder / "study.yaml", overrides={"simulator": {"options": {"how": how}}}
    ).runs
    (load, speed), mu = runs.inputs.T, runs.parameters[:, 0]
    assert_allclose(runs.outputs[:, 0], ambient + 3 * mu * load * speed**0.5)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("how", multiprocessing.get_all_start_methods())
def test_workers_find_the_simulators_functions(how):
    check_runs(CASE, how)


def test_joblibs_workers_see_an_edit(tmp_path):
    model = shutil.copytree(CASE, tmp_path / "a study") / "model.py"
    check_runs(model.parent, "joblib")
    model.write_text(model.read_text().replace("22 +", "23 +"))
    check_runs(model.parent, "joblib", ambient=23)
