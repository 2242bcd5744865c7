"""Variations on the creep example, whose experiments give curves."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import kohdesign
from kohdesign.inference.fit import fit_study

ROOT = Path(__file__).parents[2]
EXAMPLE = runpy.run_path(ROOT / "examples/creep/make_files.py")


def settings(change=lambda field: field, **more):
    rng, hours = np.random.default_rng(0), np.linspace(0, 100, 5)
    field = pd.DataFrame(
        [(load, t) for load in range(20, 81, 10) for t in hours], columns=["load", "hours"]
    )
    field["strain"] = EXAMPLE["reality"](**field) + rng.normal(0, 2e-4, len(field))
    given = yaml.safe_load((ROOT / "examples/creep/study.yaml").read_text())
    given["parameters"]["fluidity"] = {"loguniform": [2e-5, 2e-4]}
    simulator = {"function": EXAMPLE["simulate"], "runs": 20, "emulate": True}
    return given | {"simulator": simulator, "field": change(field), "draws": 64} | more


def screened(given):
    fit, found = fit_study(kohdesign.build_study(given | {"draws": 16}), cached=True)
    return fit, [concern.text for concern in found]


def runs_table():
    rng, hours = np.random.default_rng(1), np.linspace(0, 100, 11)
    design = rng.uniform([20, 1500, 2e-5], [80, 3500, 2e-4], (20, 3))
    runs = pd.DataFrame([(*row, t) for row in design for t in hours])
    runs.columns = ["load", "stiffness", "fluidity", "hours"]
    return runs.assign(strain=EXAMPLE["simulate"](**runs))


def long_curve(**columns):
    hours = np.linspace(0, 100, 400)
    strain = EXAMPLE["reality"](50, hours) + np.random.default_rng(0).normal(0, 4e-4, 400)
    return pd.DataFrame({"load": 50, "hours": hours, "strain": strain, **columns})
