"""One campaign: a criterion selects, the truth is measured, and the posterior is updated."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from kohdesign.base.files import provenance
from kohdesign.evaluation.campaign import run_campaign
from kohdesign.evaluation.metrics import round_metrics
from kohdesign.inference.netcdf import write_groups
from kohdesign.inference.settings import Sampler
from kohdesign.pipeline.jobs.fit import restore
from kohdesign.pipeline.layout import Campaign
from kohdesign.pipeline.study_recipe import StudyRecipe
from kohdesign.study.frames import settings_frame
from kohdesign.study.study import Study
from kohdesign.tables.export import write_csv

PREDICTIONS = ["mean", "lower", "upper", "crps", "covered"]


def design(
    source: StudyRecipe,
    sampler: Sampler,
    which: Campaign,
    simulations: Path,
    emulator: Path,
    posterior: Path,
    design: Path,
    campaign: Path,
) -> None:
    fitted = restore(source, simulations, emulator, posterior)
    study = fitted.screened
    result = run_campaign(
        fitted, which.criterion, which.mode, which.rounds, sampler, study.spec.design
    )
    store(result, study, record(study, sampler, which), design, campaign)


def record(study: Study, sampler: Sampler, which: Campaign) -> dict[str, Any]:
    settings = {"study": study.spec.model_dump(), "sampler": sampler.model_dump()}
    settings["levels"] = study.spec.levels  # a campaign's arrays hold their positions
    return provenance(study.spec.seed, settings | which._asdict())


def store(
    result: xr.Dataset,
    study: Study,
    record: dict[str, Any],
    design: Path,
    campaign: Path,
    predicted_rounds: list[int] | None = None,
) -> None:
    """Write the design and the campaign, with predictions at all rounds or at those given."""
    predictions = result[PREDICTIONS]
    if predicted_rounds is not None:
        predictions = predictions.sel(round=predicted_rounds)
    steps = result.drop_vars(PREDICTIONS).merge(round_metrics(result))
    write_groups({"campaign": steps, "predictions": predictions}, campaign, record)

    write_csv(_design_table(result, study), design, record)


def _design_table(result: xr.Dataset, study: Study) -> pd.DataFrame:
    """A row for each round, or for each point of its curve."""
    spec = study.spec
    if spec.curve:
        points = result.isel(point=result["point_round"].values > 0)
        made = result.sel(round=points["point_round"].values)
        measured = pd.DataFrame(points["point_value"].values, columns=spec.outputs)
        measured.insert(0, spec.curve.along, points["point_position"].values)
    else:
        made = result.isel(round=slice(1, None))
        measured = pd.DataFrame(made["measured"].values, columns=spec.outputs)
    columns = [
        pd.DataFrame({"round": made["round"].values}),
        settings_frame(spec, made["selected"].values),
        measured,
        pd.DataFrame({name: made[name].values for name in ("score", "score_error")}),
    ]
    if "beyond" in made:
        names = [f"{name}_beyond" for name in spec.outputs]
        columns.append(pd.DataFrame(made["beyond"].values.astype(int), columns=names))
    return pd.concat(columns, axis=1)
