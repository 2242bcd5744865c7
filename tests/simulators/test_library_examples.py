"""The examples that use a simulation library, each against an answer found without it."""

import runpy
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from kohdesign import load_study


@pytest.fixture
def example(repository, tmp_path):
    def copied(name, library):
        pytest.importorskip(library)
        return shutil.copytree(repository / "examples" / name, tmp_path / name)

    return copied


def runs_of(folder):
    study = load_study(folder / "study.yaml", overrides={"simulator": {"runs": 8}})
    assert len(study.runs.inputs) == 8
    assert len(study.field.inputs) >= 4
    results = study.runs.outputs if study.runs.curves is None else study.runs.curves
    return zip(np.hstack([study.runs.inputs, study.runs.parameters]), results, strict=True)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_fmu_warms_exponentially(example):
    folder = example("fmu", "fmpy")
    runpy.run_path(str(folder / "build.py"))
    for (power, loss, capacity), curve in runs_of(folder):
        expected = 20 - power / loss * np.expm1(-loss / capacity * curve.positions)
        assert_allclose(curve.values[:, 0], expected, atol=0.01)


def test_the_sbml_model_follows_the_closed_form_of_michaelis_and_menten(example):
    for (start, vmax, km), curve in runs_of(example("sbml", "roadrunner")):
        left = km * lambertw(start / km * np.exp((start - vmax * curve.positions) / km)).real
        assert_allclose(curve.values[:, 0], start - left, atol=1e-3)


def test_the_cantera_reactor_keeps_its_balances_of_mass_and_heat(example):
    rise = 0.01 * (53e3 - 20e3) / (0.01 * 110 + 0.99 * 20.8)  # at full conversion

    def rate(_, converted, start, multiplier):
        return (
            multiplier
            * 1.5e15
            * np.exp(-272e3 / 8.31446 / (start + rise * converted))
            * (1 - converted)
        )

    for (start, seconds, multiplier), found in runs_of(example("cantera", "cantera")):
        converted = solve_ivp(rate, (0, seconds), [0], args=(start, multiplier), rtol=1e-8).y[0, -1]
        assert_allclose(found, [converted, rise * converted], rtol=1e-3)
