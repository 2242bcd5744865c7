"""The tutorial's study, with the real solver."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import wrightomega

from kohdesign import load_study

EXAMPLE = Path(__file__).parents[2] / "examples" / "rectifier"

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


@pytest.fixture
def example(tmp_path):
    made = shutil.ignore_patterns("runs", "next", "fit")
    return shutil.copytree(EXAMPLE, tmp_path / "rectifier", ignore=made) / "study.yaml"


def circuit_equation(times, supply, load, microfarads, resistance):
    """Shockley's diode in series with the resistance has a closed form."""
    saturation, thermal = 1e-9, 1.8 * 0.025865

    def slope(time, volts):
        drop = supply * np.sin(100 * np.pi * time) - volts + saturation * resistance
        omega = wrightomega(np.log(saturation * resistance / thermal) + drop / thermal)
        return (thermal / resistance * omega - saturation - volts / load) / (microfarads * 1e-6)

    return solve_ivp(slope, times[[0, -1]], [0], "LSODA", times, max_step=1e-4, rtol=1e-7).y[0]


def test_the_runs_are_the_circuits_curves(example):
    study = load_study(example, overrides={"simulator": {"runs": 4}})
    runs = study.runs
    assert (len(runs.curves), len(study.field.curves)) == (4, 4)
    for inputs, parameters, curve in zip(runs.inputs, runs.parameters, runs.curves, strict=True):
        expected = circuit_equation(curve.positions, *inputs, *parameters)
        assert np.abs(curve.values[:, 0] - expected).max() < 0.01
