"""`kohdesign suggest -n 5` from the command line, with one size at a time made large.

`python -m benchmarks.sizes --help` runs single rows, and times another revision beside this one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import torch
import xarray as xr
import yaml

from benchmarks.__main__ import markdown
from benchmarks.accuracy import information_lost
from benchmarks.common import ROOT, Tables
from kohdesign.inference.fit import fit_study
from kohdesign.model import runtime
from kohdesign.study.load import load_study

USUAL = {
    "runs": 100,
    "measurements": 20,
    "inputs": 3,
    "candidates": 200,
    "targets": 100,
    "outputs": 1,
    "replicates": 1,
    "draws": None,
}
SMALL = {"runs": 40, "measurements": 8, "inputs": 2}
ROWS = {
    "usual": {},
    "5000-candidates": {"candidates": 5000},
    "1000-targets": {"targets": 1000},
    "200-measurements": {"measurements": 200},
    "small": SMALL,
    "small-2000-candidates": SMALL | {"candidates": 2000},
    "5-outputs": {"outputs": 5},
    "2000-candidates": {"candidates": 2000},
    "500-measurements": {"measurements": 500},
    "500-measurements-at-50": {"measurements": 500, "replicates": 10},
    "1000-runs": {"runs": 1000},
    "3000-runs": {"runs": 3000, "inputs": 8},
    "4000-draws": {"draws": 4000},
}
MAIN_ROWS = list(ROWS)[:7]
_EXACT_GB = 20  # so that the exact run builds nothing twice; it uses about 5


def write_study(folder: Path, criterion: str | None = None, **changes: int) -> None:
    """A smooth simulator with two parameters, and a real process that departs from it."""
    size, rng = USUAL | changes, np.random.default_rng(0)
    inputs, outputs = (
        [f"{c}{k}" for k in range(size[n])] for c, n in (("x", "inputs"), ("y", "outputs"))
    )
    weights = rng.uniform(1, 3, (len(inputs), len(outputs))) * 3 / len(inputs)

    def simulate(x: np.ndarray, t: np.ndarray) -> np.ndarray:
        return np.sin(x @ weights + t[:, :1]) + t[:, 1:] * x[:, :1] ** 2

    x, t = rng.random((size["runs"], len(inputs))), rng.random((size["runs"], 2))
    runs = pd.DataFrame(np.hstack([x, t, simulate(x, t)]), columns=[*inputs, "s", "t", *outputs])
    runs.to_csv(folder / "runs.csv", index=False)
    x = rng.random((size["measurements"] // size["replicates"], len(inputs)))
    x = x.repeat(size["replicates"], axis=0)
    y = simulate(x, np.array([[0.4, 0.7]])) + 0.3 * x[:, 1:2] * np.cos(4 * x[:, :3][:, -1:])
    field = np.hstack([x, y + 0.03 * rng.standard_normal(y.shape)])
    pd.DataFrame(field, columns=[*inputs, *outputs]).to_csv(folder / "field.csv", index=False)
    study = {
        "inputs": {name: [0, 1] for name in inputs},
        "parameters": {name: {"uniform": [0, 1]} for name in "st"},
        "outputs": outputs,
        "simulations": "runs.csv",
        "field": "field.csv",
        "candidates": {"sobol": size["candidates"]},
        "targets": {"sobol": size["targets"]},
        "draws": size["draws"],
    } | ({"criterion": criterion} if criterion else {})
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))


def measure(folder: Path, source: Path, name: str) -> dict[str, float]:
    """With the package in `source`, and an empty cache. The results go to `folder / name`."""
    arguments = f"-m kohdesign suggest study.yaml -n 5 --out {name}".split()
    own = {
        "KOHDESIGN_CACHE": str(folder / f"{name}_cache"),
        "OMP_NUM_THREADS": str(torch.get_num_threads()),
        "PYTHONPATH": str(source.resolve()),
    }
    start = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, env=os.environ | own, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
    took = time.perf_counter() - start
    if status:
        raise RuntimeError((folder / "log").read_text())
    with xr.open_dataset(folder / name / "posterior.nc", group="posterior") as posterior:
        draws = posterior.sizes["draw"]
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    busy = usage.ru_utime + usage.ru_stime
    return {"draws": draws, "seconds": took, "processor seconds": busy, "peak GB": peak / 1e9}


def share_lost(folder: Path, threads: int) -> float:
    """The share of the best candidates' scores that the command's picks give up."""
    runtime.configure(threads)
    fit, _ = fit_study(load_study(folder / "study.yaml", overrides={"memory_gb": _EXACT_GB}))
    study = fit.screened
    chosen = pd.read_csv(folder / "ours" / "suggestions.csv")[list(study.spec.inputs)].to_numpy()
    picks = np.abs(chosen[:, None] - study.candidates).sum(2).argmin(1).tolist()
    lost, offered = information_lost(fit, picks, study.spec.criterion)
    return lost / offered


def row(
    name: str, baseline: Path | None = None, exact: bool = True, criterion: str | None = None
) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as scratch:
        write_study(folder := Path(scratch), criterion, **ROWS[name])
        ours = measure(folder, ROOT / "src", "ours")
        found: dict[str, object] = {"study": name, **ours}
        if baseline is not None:
            theirs = measure(folder, baseline, "theirs")
            found |= {f"baseline: {key}": value for key, value in theirs.items()}
            found["times faster"] = theirs["seconds"] / ours["seconds"]
        if exact:
            # In a process of its own, or later commands would inherit its peak of memory.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                lost = pool.submit(share_lost, folder, torch.get_num_threads()).result()
            found["information lost"] = f"{lost:.2%}"
    print(found, file=sys.stderr)
    return found


def run(data: Path) -> Tables:
    yield "One size at a time", pd.DataFrame([row(name, exact=name in MAIN_ROWS) for name in ROWS])


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.sizes", epilog=", ".join(ROWS))
    parser.add_argument("rows", nargs="*", default=MAIN_ROWS, help="the first seven by default")
    parser.add_argument("--baseline", type=Path, help="another revision's src folder")
    parser.add_argument("--times-only", action="store_true", help="skip the information lost")
    parser.add_argument("--criterion", choices=["mse", "mi"], help="for both; else their defaults")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row {', '.join(unknown)}; there are {', '.join(ROWS)}")
    # Otherwise the installed package would be timed in its place.
    if options.baseline and not (options.baseline / "kohdesign" / "__main__.py").is_file():
        parser.error(f"{options.baseline} is no src folder: it has no kohdesign/__main__.py")
    runtime.configure(options.threads)
    rows = [
        row(name, options.baseline, not options.times_only, options.criterion)
        for name in options.rows
    ]
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
