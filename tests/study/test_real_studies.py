"""The studies of real measurements, where their data are at hand."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kohdesign.study.load import load_study


@pytest.fixture
def real(repository):
    data = Path(os.environ.get("KOHDESIGN_DATA", repository.parent / "shared/data"))
    if not data.is_dir():
        pytest.skip("other people's measurements are not at hand")
    folder = repository / "studies/real"
    return lambda name: (load_study(folder / name, data_dirs=[data], replayed=True), data)


@pytest.mark.parametrize(
    ("name", "experiments", "settings"),
    [
        ("ti64/study.yaml", 46, 46),
        ("balls/study.yaml", 20, 8),
        ("balls/workbook.yaml", 22, 11),
        ("spotweld/study.yaml", 120, 12),
        ("balldrop/study.yaml", 63, 21),
        ("pipe/study.yaml", 59, 59),
        ("airfoil/study.yaml", 1503, 1503),
        ("yacht/study.yaml", 308, 308),
        ("concrete/study.yaml", 1005, 992),
        ("nikuradse/study.yaml", 361, 357),
        ("fullerenes/study.yaml", 246, 216),
    ],
)
def test_the_real_studies_load_without_warnings(real, name, experiments, settings):
    study, _ = real(name)
    inputs = study.field.inputs
    assert (len(inputs), len(np.unique(inputs, axis=0)), study.notes) == (experiments, settings, ())


def test_the_flyer_plates_runs_are_those_that_numpy_reads(real):
    study, data = real("cuflyer/study.yaml")
    assert_allclose(study.runs.parameters, np.loadtxt(data / "cuflyer/design.txt", skiprows=1))
    [path] = (data / "cuflyer/runs").glob("*_0734_*")
    _, time, _, velocity = np.loadtxt(path).T
    curve = study.runs.curves[733]
    assert_allclose(curve.values[:, 0], 1e4 * np.interp(curve.positions, time, velocity))
    measured = np.loadtxt(data / "cuflyer/ofhc-cu-symmetric-impact.txt")
    assert_allclose(study.field.curves[0].positions, np.unique(measured[:, 0]))
