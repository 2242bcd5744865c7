"""`fast` and `compressed` against a long run of `naive`, in nats."""

from pathlib import Path

import pandas as pd
import torch

from benchmarks.common import ROUNDS, Tables, paper_fits, problem
from kohdesign.design.criterion import Scores
from kohdesign.design.information.fast import Decomposed
from kohdesign.design.mi import mutual_information
from kohdesign.design.mse import SquaredError
from kohdesign.evaluation.timing import time_design
from kohdesign.inference.fit import Fit

LONG_RUN = 60_000
COMPONENTS = (10, 25, 50, 100)


def scores_after(fit: Fit, picks: list[int], **design: object) -> Scores:
    """The mutual information of each candidate that is left after these picks."""
    criterion = mutual_information(problem(fit, **design))
    available = torch.ones(len(fit.screened.candidates), dtype=torch.bool)
    available[picks] = False
    for pick in picks:
        criterion.select(pick)
    scores = criterion.scores(available)
    assert scores.error is not None
    return Scores(scores.value[available], scores.gain[available], scores.error[available])


def information_lost(fit: Fit, picks: list[int], name: str = "mi") -> tuple[float, float]:
    """Summed over rounds: the best score less the pick's, and the best.

    With every draw for every candidate and target; for `mi`, by `fast` at half its usual error.
    """
    kind = Decomposed if name == "mi" else SquaredError
    criterion = kind(problem(fit, standard_error=0.005))
    available = torch.ones(len(fit.screened.candidates), dtype=torch.bool)
    lost = offered = 0.0
    for pick in picks:
        values = criterion.scores(available).value
        best = float(values[available].max())
        lost, offered = lost + best - float(values[pick]), offered + best
        criterion.select(pick)
        available[pick] = False
    return lost, offered


def run(data: Path) -> Tables:
    fast_rows, compressed_rows = [], []
    for name, fit in paper_fits(data).items():

        def picks(fit: Fit = fit, **design: object) -> list[int]:
            settings = problem(fit, **design).design
            return time_design(fit, "mi", ROUNDS, settings)["selected"]

        for earlier in (picks(estimator="fast")[:-1], []):
            naive = scores_after(fit, earlier, estimator="naive", outer_samples=LONG_RUN)
            assert naive.error is not None
            gap = scores_after(fit, earlier, estimator="fast").value - naive.value
            numbers = [gap.abs().max(), gap.mean(), naive.error.max()]
            fast_rows.append([name, len(earlier) + 1, *map(float, numbers)])
        for count in COMPONENTS:
            design = {"estimator": "compressed", "components": count, "clusters": count * 8 // 5}
            bias = float((scores_after(fit, [], **design).value - naive.value).mean())
            compressed_rows.append([name, count, bias, *information_lost(fit, picks(**design))])
    columns = ["study", "round", "largest gap", "mean gap", "largest standard error of naive"]
    yield f"fast less naive with {LONG_RUN:,} samples", pd.DataFrame(fast_rows, columns=columns)
    columns = ["study", "components", "mean bias, round 1", "lost by 10 picks", "out of"]
    yield "Compression", pd.DataFrame(compressed_rows, columns=columns)
