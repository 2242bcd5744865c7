"""Programs written against a release keep working, and the files that it wrote open whole."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import arviz
import netCDF4
import numpy as np
import pandas as pd
import pytest
import yaml

import kohdesign
from kohdesign.inference.netcdf import read_groups
from kohdesign.inference.storage.fits import load_fit
from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.study.curves import prediction_points
from tests.released.surface import surface

ROOT = Path(__file__).parents[2]
HERE = Path(__file__).parent
RELEASES = ["2fad6c0", "c1cff0e"]
STORED = sorted(path.relative_to(HERE).as_posix() for path in HERE.rglob("*.nc"))
ADVISED = sorted(path.parent.relative_to(HERE).as_posix() for path in HERE.glob("*/*/next"))


@pytest.fixture
def copy(tmp_path):
    """Copies a released folder, since loading a study may write beside it."""
    return lambda folder: shutil.copytree(HERE / folder, tmp_path / "release")


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_is_still_there(release):
    names, today = json.loads((HERE / release / "names.json").read_text("utf-8")), surface()
    assert [name for kind in today for name in names[kind] if name not in today[kind]] == []


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("preset", ["paper", "quick", "replicated"])
def test_the_released_config_plans_its_campaigns(preset, release):
    config = yaml.safe_load((HERE / release / "config.yaml").read_text("utf-8"))
    plan = JobGrid(config | {"preset": preset, "download": False}, ROOT)
    criteria = 7 + (release == "c1cff0e" and preset != "paper")  # the paper's, and mse
    assert len(plan.campaigns("toy")) == criteria * (3 if preset == "replicated" else 2)


@pytest.mark.parametrize("folder", ADVISED)
def test_the_released_command_replaces_its_results_with_the_same_names(folder, copy):
    release = copy(folder)
    command = [sys.executable, "-m", "kohdesign", "suggest", "study.yaml", "-n", "2"]
    done = subprocess.run(command, cwd=release, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (
        done.stdout.splitlines()[0]
        == (HERE / folder / "next/suggestions.csv").read_text("utf-8").splitlines()[0]
    )
    assert (release / "next/report.html").is_file()
    for old in (HERE / folder / "next").iterdir():
        new = release / "next" / old.name
        if old.suffix == ".csv":
            before, after = pd.read_csv(old), pd.read_csv(new)
            assert list(after)[: before.shape[1]] == list(before)
            assert len(after) == len(before)
        elif old.suffix == ".json":
            before, after = (json.loads(file.read_text("utf-8")) for file in (old, new))
            assert before.keys() <= after.keys()
            assert before["settings"].keys() <= after["settings"].keys()
        else:
            after = read_groups(new)
            for name, group in read_groups(old).items():
                assert set(group.variables) <= set(after[name].variables)


@pytest.mark.parametrize("name", STORED)
def test_a_stored_file_opens_whole(name):
    groups = read_groups(HERE / name)
    with netCDF4.Dataset(HERE / name) as raw:
        raw.set_auto_mask(False)
        assert set(groups) == set(raw.groups)
        for title, group in raw.groups.items():
            assert set(group.ncattrs()) <= set(groups[title].attrs)
            for variable, values in group.variables.items():
                np.testing.assert_array_equal(groups[title][variable].values, values[...])
    if "posterior" in groups:
        posterior = arviz.from_netcdf(HERE / name).posterior
        assert set(posterior.data_vars) == set(groups["posterior"].data_vars)


def test_the_stored_fits_of_the_toy_predict_what_they_did(copy):
    toy = copy("2fad6c0/toy")
    study = kohdesign.load_study(toy / "study.yaml", simulations=toy / "simulations.csv")
    found = load_fit(toy / "posterior.nc", study, toy / "emulator.nc").predict(study.targets)
    before = read_groups(toy / "mi.ade.nc")["predictions"].sel(round=0)
    for name in ("mean", "lower", "upper"):
        assert found[name] == pytest.approx(before[name].values, abs=1e-4)


@pytest.mark.parametrize("folder", ADVISED)
def test_a_stored_posterior_predicts_what_it_did(folder, copy):
    """Its emulator was not stored, so that is fitted again: the predictions are only close."""
    release = copy(folder)
    fit = load_fit(release / "next/posterior.nc", kohdesign.load_study(release / "study.yaml"))
    before = pd.read_csv(release / "next/predictions.csv")
    found = fit.predict(prediction_points(fit.study.spec, fit.screened.targets))
    assert len(fit.posterior) == read_groups(release / "next/posterior.nc")["posterior"].draw.size
    assert (abs(found["mean"].ravel() - before["mean"]) < 0.25 * before["sd"]).all()


def test_the_choices_of_a_released_fit_are_recovered(copy):
    lab = copy("c1cff0e/lab")
    choices = load_fit(lab / "next/posterior.nc", kohdesign.load_study(lab / "study.yaml")).choices
    assert (choices.log_inputs, choices.outputs["rate"].transform) == (("dose",), "log")
    assert [outlier.row for outlier in choices.outliers] == [1]
