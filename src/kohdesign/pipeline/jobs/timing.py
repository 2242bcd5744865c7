"""Timing SDE rounds from posterior draws to design, and scoring the designs that were timed."""

from pathlib import Path

import pandas as pd

from kohdesign.evaluation.campaign import run_campaign
from kohdesign.evaluation.metrics import ESTIMATOR_CRITERION, round_metrics
from kohdesign.evaluation.timing import time_design
from kohdesign.inference.settings import Sampler
from kohdesign.pipeline.jobs.design import design as run_design
from kohdesign.pipeline.jobs.design import record
from kohdesign.pipeline.jobs.fit import restore
from kohdesign.pipeline.layout import Campaign
from kohdesign.pipeline.study_recipe import StudyRecipe
from kohdesign.tables.export import write_csv

COLUMNS = ["criterion", "estimator", "seconds"]


def time(
    source: StudyRecipe,
    sampler: Sampler,
    which: Campaign,
    estimators: list[str | None],
    timed_rounds: int,
    simulations: Path,
    emulator: Path,
    posterior: Path,
    timing: Path,
) -> None:
    """One row per estimator. None stands for a criterion that has no use for one."""
    which = which._replace(rounds=timed_rounds)
    rows = []
    for estimator in estimators:
        # Loaded afresh, so that no timing gains from what an earlier one has cached.
        fitted = restore(source, simulations, emulator, posterior)
        study = fitted.screened
        settings = study.spec.design
        if estimator:
            settings = settings.model_copy(update={"estimator": estimator})
        row = time_design(fitted, which.criterion, which.rounds, settings)
        picks = row.pop("selected")
        if which.criterion == ESTIMATOR_CRITERION:
            replay = run_campaign(
                fitted, which.criterion, "sde", which.rounds, sampler, settings, picks=picks
            )
            scores = round_metrics(replay).isel(round=slice(1, None)).mean()
            row |= {name: float(scores[name]) for name in ("mse", "crps")}
        names = {"criterion": which.criterion, "estimator": estimator or "none"}
        rows.append(names | row | {"selected": " ".join(map(str, picks))})
    frame = pd.DataFrame(rows) if rows else pd.DataFrame(columns=COLUMNS)
    write_csv(frame, timing, record(source.load(simulations), sampler, which))


def design_and_time(
    source: StudyRecipe,
    sampler: Sampler,
    which: Campaign,
    estimators: list[str | None],
    timed_rounds: int,
    simulations: Path,
    emulator: Path,
    posterior: Path,
    design: Path,
    campaign: Path,
    timing: Path,
) -> None:
    """Both in one process: most timings take less time than importing torch does."""
    fits = (simulations, emulator, posterior)
    run_design(source, sampler, which, *fits, design, campaign)
    time(source, sampler, which, estimators, timed_rounds, *fits, timing)
