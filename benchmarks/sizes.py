"""`kohdesign suggest -n 5` from the command line, with one size at a time made large.

`python -m benchmarks.sizes --help` runs single rows, and times another revision beside this one.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import torch
import xarray as xr
import yaml

from benchmarks.__main__ import markdown
from benchmarks.accuracy import information_lost
from benchmarks.common import ROOT, Tables
from kohdesign.inference.fit import fit_study
from kohdesign.model import runtime
from kohdesign.simulators.sessions import is_alive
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
    "one-more-measurement": {},  # the usual study again, with the cache that it left
    "ti64": {},  # real curves, from the folder of measurements
    "2000-candidates": {"candidates": 2000},
    "500-measurements": {"measurements": 500},
    "500-measurements-at-50": {"measurements": 500, "replicates": 10},
    "1000-runs": {"runs": 1000},
    "3000-runs": {"runs": 3000, "inputs": 8},
    "4000-draws": {"draws": 4000},
}
MAIN_ROWS = list(ROWS)[:9]
_TI64_CURVES = 8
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


def write_ti64(folder: Path, source: Path, data: Path, criterion: str | None) -> None:
    """The study that was shipped beside `source`, with a few of its curves."""
    shutil.copytree(source.parent / "studies" / "real" / "ti64", folder, dirs_exist_ok=True)
    (folder / "ti64").mkdir()
    curves = sorted((data / "ti64").glob("*.csv"))
    for index in np.random.default_rng(0).choice(len(curves), _TI64_CURVES, replace=False):
        shutil.copy(curves[index], folder / "ti64")
    if criterion:
        with (folder / "study.yaml").open("a") as study:
            study.write(f"criterion: {criterion}\n")


def joint_peak(pid: int) -> int:
    """The most memory, in bytes, seen in a process and its children together until it ends."""
    peak = 0
    while is_alive(pid):
        with suppress(psutil.Error):
            parent = psutil.Process(pid)
            # A forked child shares much with its parent, so only its own pages count.
            own = sum(child.memory_full_info().uss for child in parent.children(recursive=True))
            peak = max(peak, parent.memory_info().rss + own)
        time.sleep(0.25)
    return peak


def measure(folder: Path, source: Path) -> dict[str, float]:
    """With the package in `source`, and a cache of the folder's own."""
    arguments = ["-m", "kohdesign", "suggest", "study.yaml", "-n", "5"]
    own = {
        "KOHDESIGN_CACHE": str(folder / "cache"),
        "OMP_NUM_THREADS": str(torch.get_num_threads()),
        "PYTHONPATH": str(source.resolve()),
    }
    start = time.perf_counter()
    with (folder / "log").open("w") as log, ThreadPoolExecutor(1) as watcher:
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, env=os.environ | own, stdout=log, stderr=log
        )
        together = watcher.submit(joint_peak, process.pid)
        _, status, usage = os.wait4(process.pid, 0)
        took = time.perf_counter() - start
    if status:
        raise RuntimeError((folder / "log").read_text())
    with xr.open_dataset(folder / "next" / "posterior.nc", group="posterior") as posterior:
        draws = posterior.sizes["draw"]
    peak = max(together.result(), usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    busy = usage.ru_utime + usage.ru_stime
    return {"draws": draws, "seconds": took, "processor seconds": busy, "peak GB": peak / 1e9}


def measure_row(
    name: str, folder: Path, source: Path, data: Path, criterion: str | None
) -> dict[str, float]:
    folder.mkdir()
    if name == "ti64":
        write_ti64(folder, source, data, criterion)
    elif name == "one-more-measurement":
        write_study(folder, criterion, measurements=USUAL["measurements"] + 1)
        lines = (field := folder / "field.csv").read_text().splitlines(keepends=True)
        field.write_text("".join(lines[:-1]))
        measure(folder, source)
        field.write_text("".join(lines))
    else:
        write_study(folder, criterion, **ROWS[name])
    return measure(folder, source)


def share_lost(folder: Path, threads: int) -> float:
    """The share of the best candidates' scores that the command's picks give up."""
    runtime.configure(threads)
    fit, _ = fit_study(load_study(folder / "study.yaml", overrides={"memory_gb": _EXACT_GB}))
    study = fit.screened
    chosen = pd.read_csv(folder / "next" / "suggestions.csv")[list(study.spec.inputs)].to_numpy()
    picks = np.abs(chosen[:, None] - study.candidates).sum(2).argmin(1).tolist()
    lost, offered = information_lost(fit, picks, study.spec.criterion)
    return lost / offered


def row(
    name: str,
    data: Path,
    baseline: Path | None = None,
    exact: bool = True,
    criterion: str | None = None,
) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "ours"
        ours = measure_row(name, folder, ROOT / "src", data, criterion)
        found: dict[str, object] = {"study": name, **ours}
        if baseline is not None:
            theirs = measure_row(
                name, Path(scratch) / "theirs", baseline.resolve(), data, criterion
            )
            found |= {f"baseline: {key}": value for key, value in theirs.items()}
            found["times faster"] = theirs["seconds"] / ours["seconds"]
        if exact:
            # In a process of its own, or later commands would inherit its peak of memory.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                lost = pool.submit(share_lost, folder, torch.get_num_threads()).result()
            found["information lost"] = f"{lost:.2%}"
    print(found, file=sys.stderr)
    return found


def _with_data(names: Iterable[str], data: Path) -> list[str]:
    if "ti64" in (names := list(names)) and not (data / "ti64").is_dir():
        print(f"ti64 is left out: its curves are not in {data}", file=sys.stderr)
        names.remove("ti64")
    return names


def run(data: Path) -> Tables:
    rows = [row(name, data, exact=name in MAIN_ROWS) for name in _with_data(ROWS, data)]
    yield "One size at a time", pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.sizes", epilog=", ".join(ROWS))
    parser.add_argument("rows", nargs="*", default=MAIN_ROWS, help="the first nine by default")
    parser.add_argument("--data", type=Path, default=ROOT / "data", help="folder of measurements")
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
        row(name, options.data, options.baseline, not options.times_only, options.criterion)
        for name in _with_data(options.rows, options.data)
    ]
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
