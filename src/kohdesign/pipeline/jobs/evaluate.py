"""The campaigns and fits of one study and seed, gathered into small tables."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from kohdesign.base.files import provenance
from kohdesign.evaluation.metrics import FORECAST_COLUMNS, METRICS, one_loss
from kohdesign.evaluation.modes import scored_rounds
from kohdesign.inference.netcdf import read_groups
from kohdesign.pipeline.layout import Campaign
from kohdesign.tables.export import write_csv


def evaluate(
    study: str,
    seed: int,
    which: list[Campaign],
    campaigns: list[Path],
    emulator: Path,
    posteriors: list[Path],
    metrics: Path,
    picks: Path,
    diagnostics: Path,
    forecasts: Path,
) -> None:
    """`campaigns` are the files of `which`, and `posteriors` those of its models, in order."""
    scores, places, foreseen = [], [], [pd.DataFrame(columns=FORECAST_COLUMNS)]
    for campaign, path in zip(which, campaigns, strict=True):
        steps = read_groups(path)["campaign"]
        names = {"criterion": campaign.criterion, "mode": campaign.mode}
        model = {"model": campaign.model}
        scored = steps[list(METRICS)].sel(round=scored_rounds(campaign.mode, campaign.rounds))
        first = len(np.unique(steps["initial_inputs"], axis=0))
        counts = {"experiments": first + scored["round"].values}
        losses = steps["losses"].sel(round=scored["round"])
        counts |= {"loss": one_loss(losses.values), "loss_kind": losses.attrs["kind"]}
        scores.append(_labelled(names, scored.to_dataframe().reset_index(), model | counts))
        if "forecast" in steps:
            table = _forecasts(steps)
            foreseen.append(_labelled(names, table, model | {"loss": table.pop("losses")}))
        selected = steps["selected"].to_dataframe("value").reset_index().query("round > 0")
        levels = json.loads(steps.attrs["settings"])["levels"]
        level = [
            levels[name][round(value)] if name in levels else None
            for name, value in zip(selected["input"], selected["value"], strict=True)
        ]
        places.append(_labelled(names, selected, model | {"level": level}))

    models = dict.fromkeys(campaign.model for campaign in which)
    fits = {"emulator": emulator, **dict(zip(models, posteriors, strict=True))}
    checks = [_diagnostics(fit, path) for fit, path in fits.items()]

    record = provenance(seed, {"study": study, "campaigns": [each._asdict() for each in which]})
    tables = {metrics: scores, picks: places, diagnostics: checks}
    for path, frames in (tables | {forecasts: foreseen[1:] or foreseen}).items():
        frame = pd.concat(frames, ignore_index=True)
        write_csv(_labelled({"study": study, "seed": seed}, frame, {}), path, record)


def _forecasts(steps: xr.Dataset) -> pd.DataFrame:
    ranges = steps["forecast"].assign_coords(quantile=list(FORECAST_COLUMNS[2:]))
    both = steps[["rmse", "losses"]].merge(ranges.to_dataset("quantile"))
    return (
        both.to_dataframe()
        .dropna(subset="forecast")
        .rename_axis(index={"quantity": "output"})
        .reset_index()
    )


def _diagnostics(fit: str, path: Path) -> pd.DataFrame:
    group = read_groups(path)["diagnostics"]
    frame = group[["r_hat", "ess_bulk", "ess_tail"]].to_dataframe().reset_index()
    names = {"fit": fit, "sampler": group.attrs["sampler"]}
    return _labelled(names, frame, {"divergences": group.attrs["divergences"]})


def _labelled(before: dict, frame: pd.DataFrame, after: Mapping) -> pd.DataFrame:
    return frame.assign(**before, **after)[[*before, *frame.columns, *after]]
