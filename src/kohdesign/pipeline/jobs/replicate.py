"""Every stage of one study and seed in one process, for runs of thousands of campaigns."""

from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import xarray as xr

from kohdesign.evaluation.campaign import run_campaign
from kohdesign.evaluation.modes import BLIND
from kohdesign.inference.settings import Sampler
from kohdesign.pipeline.jobs.design import record, store
from kohdesign.pipeline.jobs.evaluate import evaluate
from kohdesign.pipeline.jobs.fit import calibrate, emulate, restore
from kohdesign.pipeline.jobs.simulate import simulate
from kohdesign.pipeline.layout import Campaign, SeedFolder
from kohdesign.pipeline.study_recipe import StudyRecipe


@dataclass(frozen=True)
class Recipes:
    """The study as each stage's own job would load it."""

    simulator: StudyRecipe
    emulator: StudyRecipe
    posteriors: dict[str, StudyRecipe]  # by model
    campaigns: list[StudyRecipe]


def replicate(
    study: str,
    sources: Recipes,
    sampler: Sampler,
    which: list[Campaign],
    shown_round: int,
    folder: str,
) -> None:
    """Predictions are stored only before the first round and after `shown_round`."""
    shared = SeedFolder(folder)
    simulations, emulator = Path(shared.simulations), Path(shared.emulator)
    folders = {model: shared.for_model(model, which[0].model) for model in sources.posteriors}
    posteriors = {model: Path(folders[model].posterior) for model in folders}

    simulate(sources.simulator, simulations)
    emulate(sources.emulator, sampler, simulations, emulator)
    for model, source in sources.posteriors.items():
        calibrate(source, sampler, simulations, emulator, posteriors[model])

    results: dict[Campaign, xr.Dataset] = {}
    paths, restored = [], {}
    for campaign, source in zip(which, sources.campaigns, strict=True):
        start = perf_counter()
        model, criterion, mode, rounds = campaign
        if (recipe := source.model_dump_json()) not in restored:
            restored[recipe] = restore(source, simulations, emulator, posteriors[model])
        fitted = restored[recipe]
        loaded = fitted.screened
        key = campaign._replace(mode="") if criterion in BLIND else campaign
        if key not in results:
            results[key] = run_campaign(
                fitted, criterion, mode, rounds, sampler, loaded.spec.design
            )
        paths.append(Path(folders[model].campaign(criterion, mode)))
        design = Path(folders[model].design(criterion, mode))
        made_by = record(loaded, sampler, campaign)
        store(results[key], loaded, made_by, design, paths[-1], [0, shown_round])
        print(f"{model} {criterion} {mode}: {perf_counter() - start:.1f} s", flush=True)

    tables = {name: Path(path) for name, path in shared.evaluation.items()}
    seed = sources.simulator.seed
    evaluate(study, seed, which, paths, emulator, list(posteriors.values()), **tables)
