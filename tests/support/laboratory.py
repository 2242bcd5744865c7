"""A study of an oven, for tests of what can be set."""

import numpy as np
import pandas as pd

from kohdesign.study.load import build_study
from kohdesign.study.schema.spec_parser import parse_settings

INPUTS = {
    "load": {"linear": [3.8, 5.5], "step": 0.05, "unit": "kN"},
    "speed": [2, 8],
    "oven": {"levels": ["old", "new"]},
    "ambient": {"linear": [10, 35], "observed": True, "unit": "°C"},
}


def spec_of(inputs, **keys):
    return parse_settings({"inputs": inputs, "outputs": "y", "simulations": "r.csv"} | keys, "s")[0]


def rows(count, seed):
    rng = np.random.default_rng(seed)
    ends = {"load": (3.8, 5.5), "speed": (2, 8), "ambient": (10, 35), "k": (0, 2)}
    table = pd.DataFrame({name: rng.uniform(*each, count) for name, each in ends.items()})
    table["oven"] = np.resize(["old", "new"], count)
    bent = np.sin(table.load * 2) + table.ambient / 20 + (table.oven == "new")
    return table.assign(y=bent + table.k * table.speed / 5)


def field():
    table = rows(6, 1)
    return table.assign(y=table.y + (1 - table.k) * table.speed / 5).drop(columns="k")


def study(**keys):
    settings = {
        "inputs": INPUTS,
        "parameters": {"k": {"uniform": [0, 2]}},
        "outputs": {"y": {"unit": "%"}},
        "constraints": ["load * speed <= 28"],
        "simulations": rows(24, 0),
        "field": field(),
        "targets": {"sobol": 16},
        "draws": 32,
    }
    return build_study(settings | keys)
