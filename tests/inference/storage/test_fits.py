"""A fit is saved and loaded whole."""

import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import kohdesign
from kohdesign.inference.fit import fit_study
from kohdesign.inference.netcdf import read_groups
from kohdesign.inference.storage.fits import load_fit, save_fit
from kohdesign.study.curves import long_form, prediction_points
from tests.released.kinds_of_study import KINDS, fit_of
from tests.support import laboratory, small

CASES = Path(__file__).parents[2] / "cases"


def reloaded(fit, path, study=None):
    save_fit(fit, path)
    loaded = load_fit(path, study)
    points = prediction_points(fit.study.spec, fit.screened.targets)
    np.testing.assert_equal(loaded.predict(points), fit.predict(points))
    assert loaded.choices == fit.choices
    return loaded


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "direct" not in kind])
def test_every_kind_of_study_comes_back_from_the_file_alone(kind, tmp_path):
    fit = fit_of(kind)
    study = reloaded(fit, tmp_path / "fit.nc").study
    assert study.spec == fit.study.spec
    for name in (each.name for each in fields(study) if each.name != "spec"):
        before, after = getattr(fit.study, name), getattr(study, name)
        if name in ("runs", "field"):
            np.testing.assert_equal(long_form(after), long_form(before))
            before, after = (vars(replace(rows, curves=None)) for rows in (before, after))
        np.testing.assert_equal(after, before, name)


@pytest.mark.parametrize(
    "case", ["output-decades", "input-decades", "crashed-runs", "missing-code"]
)
def test_what_screening_chose_comes_back_and_leaves_the_study_as_it_was(case, tmp_path):
    study = kohdesign.load_study(CASES / case / "study.yaml", overrides={"draws": 32})
    fit, _ = fit_study(study, cached=True)
    assert fit.study is study
    assert fit.choices != type(fit.choices).of(study)
    assert reloaded(fit, tmp_path / "fit.nc").study.spec == study.spec
    reloaded(fit, tmp_path / "fit.nc", study)


@pytest.mark.parametrize(
    ("kind", "scale"), [("curves", "constant"), ("curves of varying amplitude", "varying")]
)
def test_the_record_says_which_amplitude_was_fitted(kind, scale, tmp_path):
    save_fit(fit_of(kind), tmp_path / "fit.nc")
    posterior = read_groups(tmp_path / "fit.nc")["posterior"]
    assert json.loads(posterior.attrs["settings"])["model"]["discrepancy"]["scale"] == scale
    assert ("discrepancy_strength" in posterior) == (scale == "varying")


def test_steps_constraints_observed_inputs_and_units_come_back(tmp_path):
    fit = small.scattered(laboratory.study())
    assert reloaded(fit, tmp_path / "fit.nc").study.spec == fit.study.spec


def test_a_fit_that_calls_a_function_needs_its_study(tmp_path):
    fit = fit_of("direct")
    reloaded(fit, tmp_path / "fit.nc", fit.study)
    with pytest.raises(kohdesign.InputError, match="needs its study"):
        load_fit(tmp_path / "fit.nc")
