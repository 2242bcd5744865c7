"""The tables of the whole run."""

from pathlib import Path

import pandas as pd

from kohdesign.evaluation.claims import judge_claims
from kohdesign.evaluation.comparison import (
    experiments_needed,
    goal_losses,
    paired_ratios,
    summarise,
)
from kohdesign.evaluation.metrics import FORECAST_COLUMNS
from kohdesign.evaluation.savings import savings
from kohdesign.pipeline.read_tables import read_table
from kohdesign.report.comparison.results import SPACE_FILLING, RunSummary
from kohdesign.tables.export import write_csv

METRICS = ["study", "seed", "criterion", "mode", "round", "mse", "crps", "coverage", "model"]
METRICS += ["width", "experiments", "loss", "loss_kind"]
FORECASTS = ["study", "seed", "criterion", "mode", "round", "model", *FORECAST_COLUMNS, "loss"]
TIMINGS = ["study", "criterion", "estimator", "seconds", "paper_seconds", "cpu_seconds"]
TIMINGS += ["threads", "contended", "mse", "crps", "selected"]
DIAGNOSTICS = ["study", "seed", "fit", "sampler", "quantity", "r_hat", "ess_bulk", "ess_tail"]
DIAGNOSTICS += ["divergences"]


def tabulate(
    run_summary: RunSummary,
    timed_studies: list[str],
    seed_metrics: list[Path],
    seed_diagnostics: list[Path],
    seed_timings: list[Path],
    seed_forecasts: list[Path],
    **tables: Path,
) -> None:
    """Write the run's tables. `timed_studies` names the study of each file in `seed_timings`."""
    metrics = stack([read_table(path) for path in seed_metrics], METRICS)
    timed = zip(timed_studies, seed_timings, strict=True)
    timings = stack([read_table(path).assign(study=study) for study, path in timed], TIMINGS)
    paper, rounds, baseline = run_summary.paper, run_summary.rounds, run_summary.baseline
    timings["paper_seconds"] = [
        paper.seconds.get(study, {}).get(criterion, {}).get(estimator)
        for study, criterion, estimator in timings[["study", "criterion", "estimator"]].to_numpy()
    ]
    frames = {
        "metrics": metrics,
        "timings": timings,
        "claims": judge_claims(metrics, timings, rounds, paper, run_summary.unmeasured),
        "summary": summarise(metrics, rounds),
        "ratios": paired_ratios(metrics, rounds, baseline.model, baseline.criterion),
        "experiments": experiments_needed(metrics, rounds, baseline.model, SPACE_FILLING),
        "savings": savings(metrics, rounds),
        "goals": goal_losses(metrics, rounds),
        "forecasts": stack([read_table(path) for path in seed_forecasts], FORECASTS),
        "diagnostics": stack([read_table(path) for path in seed_diagnostics], DIAGNOSTICS),
    }
    for name, path in tables.items():
        write_csv(frames[name], path, run_summary.record)


def stack(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """The rows of all frames under these columns, even if there are none."""
    filled = [frame for frame in frames if not frame.empty]
    return (pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()).reindex(
        columns=columns
    )
