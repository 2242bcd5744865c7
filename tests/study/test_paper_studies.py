"""The studies in studies/, against outside references."""

import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.stats import gamma

from kohdesign.study.files.third_party import find_data
from kohdesign.study.load import load_study, read_spec

REFERENCE = {"p1": 2.43, "p3": 0.256, "p4": 0.303, "p5": 1.27, "p6": 0.944, "v1_0": 0.996}


@pytest.fixture(scope="module")
def toy(repository):
    return load_study(repository / "studies/toy/study.yaml")


@pytest.fixture(scope="module")
def pathway(repository):
    return runpy.run_path(str(repository / "studies/jakstat/model.py"))


@pytest.fixture(scope="module")
def data_file(repository):
    data = read_spec(repository / "studies/jakstat/study.yaml").data
    path = find_data(data, [repository / "data", repository / "../shared/data"])
    if path is None:
        pytest.skip(f"the third-party file {data.file} is not in data/ or ../shared/data/")
    return path


def test_the_toy_simulator_is_ten_gamma_densities(toy):
    x, (shape, rate) = toy.runs.inputs[:, 0], toy.runs.parameters.T
    expected = 10 * gamma.pdf(x + 2.2, shape, scale=1 / rate)
    assert_allclose(toy.runs.outputs[:, 0], expected, rtol=1e-12)


def test_the_toy_truth(toy):
    x = toy.targets
    waves = np.sin(2 * np.pi * x / 1.5) + 0.3 * np.sin(6 * np.pi * x / 5)
    assert_allclose(toy.truth.values(x), 10 * gamma.pdf(x + 2.2, 1.8, scale=0.5) * (1 + waves))
    assert_allclose(toy.truth.noise_sd**2, [1e-3])


def test_the_toy_has_the_papers_sizes(toy):
    parts = (toy.runs.inputs, toy.field.inputs, toy.candidates, toy.targets)
    assert [len(part) for part in parts] == [30, 5, 50, 100]
    assert np.abs(toy.candidates - toy.targets.T).min() > 1e-6
    assert toy.notes == ()


def integrate(time, p1, p3, p4, p5, p6, v1_0):
    def slope(t, v):
        drive = (t / 9) ** 2 * np.exp(2 - 2 * t / 9)
        return [
            -p1 * v[0] * drive + 2 * p4 * v[3],
            p1 * v[0] * drive - v[1] ** 2,
            -p3 * v[2] + 0.5 * v[1] ** 2,
            p3 * v[2] - p4 * v[3],
        ]

    v = solve_ivp(slope, (0, time), [v1_0, 0, 0, 0], "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    return p5 * (v[0] + v[1] + 2 * v[2]), p6 * (v[1] + 2 * v[2])


def test_the_simulated_pathway_against_scipy(repository):
    study = load_study(repository / "studies/jakstat_simulated/study.yaml")
    runs = np.hstack([study.runs.inputs, study.runs.parameters])
    assert_allclose(np.sort(runs[:, 0]), np.linspace(0, 60, 60))
    assert_allclose(study.runs.outputs, [integrate(*run) for run in runs], atol=1e-6)
    times = np.array([[5.0], [60.0]])
    expected = [integrate(time, **REFERENCE) for time in times[:, 0]]
    assert_allclose(study.truth.values(times), expected, atol=1e-6)


def test_the_exchange_swaps_the_scale_factors(pathway):
    found = pathway["simulate_pulse"](np.array([20.0]), exchange=True, **REFERENCE)
    expected = integrate(20, **REFERENCE | {"p5": REFERENCE["p6"], "p6": REFERENCE["p5"]})
    assert_allclose([*found["x1"], *found["x2"]], expected, atol=1e-6)


def test_the_measured_drive_gives_the_reference_values(pathway, data_file):
    data = pathway["prepare"](data_file)
    found = pathway["simulate"](np.array([10.0, 30.0, 60.0]), data, **REFERENCE)
    assert_allclose(found["x1"], [0.89856, 0.93243, 1.17285], rtol=0, atol=1e-5)
    assert_allclose(found["x2"], [0.63059, 0.48110, 0.20780], rtol=0, atol=1e-5)


def test_the_measured_study_starts_from_four_rows_of_the_data(repository, pathway, data_file):
    study = load_study(repository / "studies/jakstat/study.yaml", data_dirs=[data_file.parent])
    data = pathway["prepare"](data_file).set_index("time")[["x1", "x2"]]
    times = study.field.inputs[:, 0]
    assert len(set(times)) == 4
    assert_allclose(study.field.outputs, data.loc[times])
    assert study.truth.values(np.zeros((1, 1)))[0, 1] == 0
    assert study.candidates[:, 0].tolist() == list(range(1, 61))
