"""Each benchmark prints its tables, and keeps them in results/benchmarks/."""

import argparse
import os
import platform
from importlib import import_module
from pathlib import Path

import pandas as pd
import torch

from benchmarks.common import ROOT
from kohdesign import __version__
from kohdesign.base.errors import KohDesignError
from kohdesign.base.files import atomic
from kohdesign.model import runtime

BENCHMARKS = {
    "speed": "the criteria and the update against their baselines, at the paper's sizes",
    "peers": "a fit beside surmise, and a round of `maximize` beside BoTorch",
    "accuracy": "the estimators of mutual information against a long naive run",
    "sizes": "time and peak memory of `kohdesign suggest`, as each size grows",
    "search": "a search of ten inputs' ranges against 20,000 candidates",
    "holdout": "predictions of held-out real measurements, against a plain Gaussian process",
    "large": "the same on five large data sets, against least squares and a Gaussian process",
    "verdict": "the verdict and the warnings against new measurements, over 320 studies",
    "curves": "one shot against a thousand runs, and curves with ten times the points",
    "direct": "a simulator that is called directly, against its emulator",
    "modes": "SMC on a posterior with narrow modes, against importance sampling",
    "programs": "the cost of each run of a program, and of resuming a batch",
    "runs": "chosen simulator runs against runs that are spread evenly",
    "goals": "the best setting against BoTorch, and the parameters against an even spread",
    "calibration": "simulation-based calibration of the samplers",
    "forms": "the forms of a varying discrepancy, on development seeds",
}


def markdown(table: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        epilog="\n".join(f"{name:12} {purpose}" for name, purpose in BENCHMARKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="name", help="all of them if none is given")
    parser.add_argument("--data", type=Path, default=ROOT / "data", help="folder of measurements")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no benchmark {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
    runtime.configure(options.threads)
    machine = f"{platform.machine()}, {options.threads} threads, torch {torch.__version__}"
    for name in options.names or BENCHMARKS:
        parts = [f"# {name} (kohdesign {__version__}, {machine})"]
        try:
            for title, table in import_module(f"benchmarks.{name}").run(options.data):
                parts.append(f"{title}\n\n{markdown(table)}")
                print(parts[-1], end="\n\n", flush=True)
        except KohDesignError as error:
            parser.exit(2, f"Error: {error}\n")
        with atomic(ROOT / "results" / "benchmarks" / f"{name}.md") as scratch:
            scratch.write_text("\n\n".join(parts) + "\n", "utf-8")


if __name__ == "__main__":
    main()
