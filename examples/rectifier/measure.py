"""Stands in for the laboratory: `python measure.py SUPPLY LOAD` adds one simulated measurement.

The circuit has 22 microfarads and 40 ohms. Its capacitor also has a series resistance and a leak,
which the study's simulator lacks, and each reading has noise.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
TRUE = {"capacitance": 22, "resistance": 40}
NOISE_VOLTS = 0.03


def reality(supply, load):
    """Times and volts, without noise."""
    circuit = (HERE / "circuit.cir").read_text()
    circuit = circuit.replace("C1 out 0", "R3 out plate 2\nR4 plate 0 50k\nC1 plate 0")
    for name, value in {"supply": supply, "load": load, **TRUE}.items():
        circuit = circuit.replace(f"{{{name}}}", str(value))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "circuit.cir").write_text(circuit)
        command = ["ngspice", "-b", "-n", "circuit.cir"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return np.loadtxt(Path(folder, "result.txt"), skiprows=1)[::2].T


def measure(supply, load):
    path = HERE / "simulated_measurements.csv"
    earlier = path.read_text() if path.exists() else "supply,load,time,volts,source\n"
    times, volts = reality(supply, load)
    volts += np.random.default_rng(earlier.count("\n")).normal(0, NOISE_VOLTS, len(volts))
    rows = (f"{supply},{load},{t:g},{v:.3f},simulated\n" for t, v in zip(times, volts, strict=True))
    path.write_text(earlier + "".join(rows))


if __name__ == "__main__":
    measure(*map(float, sys.argv[1:]))
