"""Tiny studies of a straight line, as users would bring them."""

import sys

import yaml

TABLE = b"x,y\n0,0.1\n0.2,0.5\n0.4,0.7\n0.6,1.3\n0.8,1.5\n1,2.2\n"
MODEL = """
import pandas as pd

def simulate(x, slope):
    return slope * x

def real(x):
    return 2 * x + 0.2 * x**2

def prepare(path):
    return pd.read_csv(path)
"""
SOLVER = """
import os, sys

folder = os.path.dirname(__file__)
with open(os.path.join(folder, "started.txt"), "a") as file:
    file.write(".")
x, slope = map(float, sys.argv[1:])
if 0.4 < x < 0.6 or os.path.exists(os.path.join(folder, "no licence")):
    sys.exit("diverged")
print("y", slope * x, sep="\\n")
"""
STUDY = {
    "inputs": {"x": [0, 1]},
    "parameters": {"slope": {"uniform": [1, 3]}},
    "outputs": ["y"],
    "simulator": {"function": "model.py:simulate", "runs": 12},
    "candidates": {"grid": 12},
    "targets": {"midpoints": 8},
}
COMMAND = [sys.executable, "-S", "{study}/solver.py", "{x}", "{slope}"]
# Of the five runs, that at x = 0.5 fails.
PROGRAM = {"simulator": {"command": COMMAND, "runs": 5, "grid": ["x"]}}


def write_studies(folder, **studies):
    (folder / "model.py").write_text(MODEL)
    (folder / "solver.py").write_text(SOLVER)
    for name, keys in studies.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(STUDY | keys))
    return {name: str(folder / f"{name}.yaml") for name in studies}


def starts(folder):
    """How often the program has been started."""
    file = folder / "started.txt"
    return len(file.read_text()) if file.exists() else 0
