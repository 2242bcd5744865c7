"""The time from posterior draws to an offline design."""

import time
from pathlib import Path
from typing import Any

import torch

from kohdesign.design.domain import check_request
from kohdesign.design.greedy import Greedy
from kohdesign.inference.fit import Fit
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.schema.spec import DesignSpec


def _seconds_waiting() -> float | None:
    """How long this thread has been ready to run with no core free, where Linux tells."""
    try:
        return int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9
    except OSError:
        return None


def time_design(fit: Fit, criterion: str, rounds: int, design: DesignSpec) -> dict[str, Any]:
    """Time a greedy design. It is `contended` if over a tenth was spent waiting for a core."""
    check_request(fit.screened, rounds)
    CRITERIA[criterion].load()  # importing is no part of designing
    waited, cpu_start, start = _seconds_waiting(), time.process_time(), time.perf_counter()
    greedy = Greedy(fit, criterion, design)
    selected = [greedy.step().selected for _ in range(rounds)]
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    waiting = seconds - cpu_seconds if waited is None else (_seconds_waiting() or waited) - waited
    return {
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "threads": torch.get_num_threads(),
        "contended": waiting > max(0.1 * seconds, 0.02),
        "selected": selected,
    }
