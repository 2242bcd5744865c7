"""What running a program costs beyond the program itself, and how soon a batch resumes."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.common import Tables, seconds

RUNS = 1000
CURVE_POINTS = 100


def run(data: Path) -> Tables:
    curve = "s y\n" + "".join(f"{point} {{x}}\n" for point in range(CURVE_POINTS))
    along = {"curve": {"along": "s", "range": [0, CURVE_POINTS - 1]}}
    rows = [
        {"result": "one row", **_measure("y,t\n{x},{t}\n", {})},
        {"result": f"a curve of {CURVE_POINTS} points", **_measure(f"# {{t}}\n{curve}", along)},
    ]
    title = f"`kohdesign simulate` with {RUNS:,} runs of `cat`, start-up and `cat` included"
    yield title, pd.DataFrame(rows)


def _measure(template: str, more: dict[str, object]) -> dict[str, float]:
    settings = {
        "inputs": {"x": [0, 1]},
        "parameters": {"t": {"uniform": [0, 1]}},
        "outputs": ["y"],
        "simulator": {"command": [shutil.which("cat"), "in"], "templates": ["in"], "runs": RUNS},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text(template)
        Path(folder, "study.yaml").write_text(yaml.safe_dump(settings | more))

        def simulate() -> None:
            command = [sys.executable, "-m", "kohdesign", "simulate", "study.yaml"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)

        return {"ms a run": 1000 * seconds(simulate) / RUNS, "s to resume": seconds(simulate, 3)}
