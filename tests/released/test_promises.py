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
from kohdesign.evaluation.campaign import assess
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.netcdf import read_groups
from kohdesign.inference.storage import load_emulator, load_posterior
from kohdesign.pipeline.job_grid import JobGrid
from tests.released.surface import surface

ROOT = Path(__file__).parents[2]
RELEASE = Path(__file__).parent / "2fad6c0"
NAMES = json.loads((RELEASE / "names.json").read_text("utf-8"))
STORED = sorted(path.relative_to(RELEASE).as_posix() for path in RELEASE.rglob("*.nc"))


@pytest.fixture
def release(tmp_path, monkeypatch):
    """A copy, since loading a study may write beside it."""
    monkeypatch.setenv("KOHDESIGN_CACHE", str(tmp_path / "cache"))
    return shutil.copytree(RELEASE, tmp_path / "release")


@pytest.mark.parametrize("kind", ["python", "commands", "study_keys", "config_keys", "words"])
def test_every_released_name_is_still_there(kind):
    assert sorted(set(NAMES[kind]) - set(surface()[kind])) == []


@pytest.mark.parametrize("preset", ["paper", "quick", "replicated"])
def test_the_released_config_plans_its_campaigns(preset):
    config = yaml.safe_load((RELEASE / "config.yaml").read_text("utf-8"))
    plan = JobGrid(config | {"preset": preset, "download": False}, ROOT)
    assert len(plan.campaigns("toy")) == (21 if preset == "replicated" else 14)


def test_the_released_command_replaces_its_results_with_the_same_names(release):
    command = [sys.executable, "-m", "kohdesign", "suggest", "study.yaml", "-n", "2"]
    done = subprocess.run(command, cwd=release / "tea", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[0] == "minutes,volume,temperature"
    assert (release / "tea/next/report.html").is_file()
    for old in (RELEASE / "tea/next").iterdir():
        new = release / "tea/next" / old.name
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
    groups = read_groups(RELEASE / name)
    with netCDF4.Dataset(RELEASE / name) as raw:
        raw.set_auto_mask(False)
        assert set(groups) == set(raw.groups)
        for title, group in raw.groups.items():
            assert set(group.ncattrs()) <= set(groups[title].attrs)
            for variable, values in group.variables.items():
                np.testing.assert_array_equal(groups[title][variable].values, values[...])
    if "posterior" in groups:
        posterior = arviz.from_netcdf(RELEASE / name).posterior
        assert set(posterior.data_vars) == set(groups["posterior"].data_vars)


def predicted(posterior):
    """The mean and the ends of the interval of the first output, at the targets."""
    study = posterior.model.study
    anything = np.ones((len(study.targets), 1))
    found = assess(posterior, study.targets, anything, np.ones(1))
    return {name: found[name][:, 0] for name in ("mean", "lower", "upper")}


def test_the_stored_fits_of_the_toy_predict_what_they_did(release):
    toy = release / "toy"
    study = kohdesign.load_study(toy / "study.yaml", simulations=toy / "simulations.csv")
    emulator = load_emulator(toy / "emulator.nc", study)
    posterior = load_posterior(toy / "posterior.nc", study, emulator)
    before = read_groups(toy / "mi.ade.nc")["predictions"].sel(round=0).isel(output=0)
    for name, values in predicted(posterior).items():
        assert values == pytest.approx(before[name].values, abs=1e-4)


def test_the_stored_posterior_of_the_tea_predicts_what_it_did(release):
    """Its emulator was not stored, so that is fitted again: the predictions are only close."""
    study = kohdesign.load_study(release / "tea/study.yaml")
    posterior = load_posterior(release / "tea/next/posterior.nc", study, fit_emulator(study))
    before = pd.read_csv(release / "tea/next/predictions.csv")
    assert len(posterior) == 64
    assert (abs(predicted(posterior)["mean"] - before["mean"]) < 0.25 * before["sd"]).all()
