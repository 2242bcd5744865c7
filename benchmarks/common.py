"""What the benchmarks share."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from kohdesign.design.criterion import Problem
from kohdesign.inference.fit import Fit, fit_model
from kohdesign.study.files.third_party import DataUnavailable
from kohdesign.study.load import load_study
from kohdesign.study.study import Study

ROOT = Path(__file__).parents[1]
ROUNDS = 10

Tables = Iterator[tuple[str, pd.DataFrame]]  # each with its title


def shipped(name: str, data: Path, **overrides: Any) -> tuple[str, Study]:
    """A study from studies/, or its simulated version while its data is absent."""
    path = ROOT / "studies" / name / "study.yaml"
    try:
        return name, load_study(path, overrides=overrides, data_dirs=[data])
    except DataUnavailable:
        return shipped(f"{name}_simulated", data, **overrides)


def paper_fits(data: Path) -> dict[str, Fit]:
    studies = (shipped(name, data, draws=1000) for name in ("toy", "jakstat"))
    return {name: fit_model(study) for name, study in studies}


def problem(fit: Fit, **design: Any) -> Problem:
    study, posterior = fit.screened, fit.posterior
    targets, candidates = posterior.points(study.targets), posterior.points(study.candidates)
    settings = study.spec.design.but(**design)
    return Problem(posterior, targets, candidates, len(candidates), settings, study.spec.seed)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return sorted(times)[repeats // 2]
