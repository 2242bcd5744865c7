"""One method on every split of a finished data set."""

from pathlib import Path
from time import perf_counter

import pandas as pd

from kohdesign.base.files import provenance
from kohdesign.evaluation.metrics import FORECAST_COLUMNS
from kohdesign.evaluation.modes import BLIND, RIVAL_MODELS, scored_rounds
from kohdesign.evaluation.replay import Replay, prepared
from kohdesign.evaluation.splits import Split
from kohdesign.inference.settings import Sampler
from kohdesign.pipeline.study_recipe import StudyRecipe
from kohdesign.study.frames import settings_frame
from kohdesign.study.simulations.direct_calls import with_emulator
from kohdesign.tables.export import write_csv

_FORECASTS = (*FORECAST_COLUMNS, "loss")


def replay(
    study: str,
    source: StudyRecipe,
    sampler: Sampler,
    model: str,
    criterion: str,
    modes: list[str],
    seeds: list[int],
    rounds: int,
    metrics: Path,
    picks: Path,
    forecasts: Path,
) -> None:
    loaded = with_emulator(source.load(replayed=True), "every split is to have the same model")
    for note in loaded.notes:
        print(f"Warning: {note}")
    Split.of(loaded, seeds[0])  # refuses too few settings before anything is fitted
    choices, emulator = prepared(loaded)
    scored, chosen, foreseen = [], [], []
    for seed in seeds:
        start, split = perf_counter(), Split.of(loaded, seed)
        run = Replay(split, choices, emulator, sampler, split.rounds(rounds))
        shared = None  # by all modes
        if model in RIVAL_MODELS:
            shared = list(run.by_rival(model, criterion))
        elif criterion in BLIND:
            shared = list(run.by_criterion(criterion, "ade"))
        for mode in modes:
            names = {"study": study, "seed": seed, "model": model, "criterion": criterion}
            names["mode"] = mode
            rows = shared or list(run.by_criterion(criterion, mode))
            ends = scored_rounds(mode, run.rounds)
            scored += [names | row for row in rows if row["round"] in ends]
            for row in rows:
                for values in row["forecasts"]:
                    found = dict(zip(_FORECASTS, values, strict=True))
                    foreseen.append(names | {"round": row["round"]} | found)
            order = [pick for row in rows for pick in row["picks"]]
            settings = settings_frame(loaded.spec, split.study.candidates[order])
            numbers = pd.DataFrame({"seed": seed, "mode": mode, "round": settings.index + 1})
            chosen.append(pd.concat([numbers, settings], axis=1))
        print(f"Split {seed}: {perf_counter() - start:.1f} s", flush=True)

    made_by = {
        "study": choices.stated_in(loaded.spec).model_dump(mode="json"),
        "sampler": sampler.model_dump(),
    }
    record = provenance(seeds, made_by | {"model": model, "criterion": criterion})
    write_csv(pd.DataFrame(scored).drop(columns=["picks", "forecasts"]), metrics, record)
    write_csv(pd.concat(chosen), picks, record)
    write_csv(pd.DataFrame(foreseen, columns=[*names, "round", *_FORECASTS]), forecasts, record)
