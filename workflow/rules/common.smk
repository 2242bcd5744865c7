# The plan of this run, and the functions that connect it to the rules.

import json
import os
import re
import sys

from snakemake.settings.types import DeploymentMethod

from kohdesign.evaluation.modes import MODE_PATTERN, RIVAL_MODEL, RIVALS
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.base.errors import KohDesignError
from kohdesign.pipeline import console, guard
from kohdesign.pipeline.config import MODELS
from kohdesign.pipeline.layout import TABLES, Campaign, SeedFolder
from kohdesign.pipeline.job_plan import DENSITY_CRITERION, ESTIMATED, Plan
from kohdesign.pipeline.run_markers import failure_notice
from kohdesign.pipeline.studies import DOWNLOADS


def or_exit(function, *arguments):
    """An error that is meant for the user needs no traceback."""
    try:
        return function(*arguments)
    except KohDesignError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def refuse_conda():
    """Snakemake would build it from the YAML file alone: without the pins, and without us."""
    if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
        raise KohDesignError(
            "--sdm conda (--use-conda) is not supported: the jobs need this checkout, in the "
            "environment that runs Snakemake. Make that with conda as the top of "
            "envs/conda.yaml says, and run snakemake in it without this flag."
        )


def fit_one_job():
    """A cluster profile's caps decide which jobs share a submission. None may shrink a job."""
    if workflow.resource_settings.nodes is not None or workflow.remote_exec:
        for name, needed in (("_cores", settings.threads), ("gpu", plan.gpu)):
            cap = workflow.global_resources.get(name).value
            if cap is not None and cap < needed:
                workflow.register_resource(name, needed)


or_exit(refuse_conda)
plan = or_exit(Plan, config, ROOT)
settings = plan.config
fit_one_job()

# Says what the jobs run in. Snakemake does not build it: see `refuse_conda`.
ENVIRONMENT = str(ROOT / "envs" / "conda.yaml")
SCRIPT = str(ROOT / "workflow" / "scripts" / "job.py")
RESULTS = plan.results
LOGS = f"{RESULTS}/logs"
BENCHMARKS = f"{RESULTS}/benchmarks"
DOWNLOAD = f"{RESULTS}/downloads/{{study}}.json"
SEED = "{study}/seed_{seed}"
FOLDER = SeedFolder(f"{RESULTS}/{SEED}", "{variant}")
LIGHT_MB = 2000
REPORT = f"{RESULTS}/report.html"
SUGGESTED = f"{RESULTS}/{{study}}/suggested.csv"
VERDICT = f"{RESULTS}/{{study}}/verdict.txt"

# By study whose simulator is a program.
programs = {name: each.runs for name, each in plan.inputs.items() if each.runs}
if workflow.is_main_process:
    for markers in programs.values():
        markers.drop_stale()

terminal = None
shown = workflow.output_settings
if os.environ.get(console.BRIEF) and workflow.is_main_process:
    if not (shown.dryrun or shown.verbose or shown.quiet or shown.printshellcmds):
        terminal = console.attach(logger, Path(REPORT))


def one_of(names):
    """A wildcard constraint. With no names, it matches nothing."""
    return "|".join(re.escape(str(name)) for name in names) if names else "(?!)"


wildcard_constraints:
    study=one_of(plan.shelf.every),
    seed=r"\d+",
    variant=one_of(["", *(f"{model}/" for model in MODELS)]),
    criterion=one_of(CRITERIA),
    mode=MODE_PATTERN,


locks = []


def begin():
    locks.append(or_exit(guard.claim, Path(RESULTS)))
    for markers in programs.values():
        markers.reopen_failures()
    if not plan.shelf.to_download:
        warn_of_simulated_data()


def end(succeeded):
    for name in plan.shelf.to_download:
        outcome = Path(DOWNLOAD.format(study=name))
        if outcome.exists():
            if failure := json.loads(outcome.read_text("utf-8"))["failure"]:
                logger.warning(failure)
            outcome.unlink()
    warn_of_simulated_data()
    if succeeded:
        warn_of_departures()
    if terminal:
        terminal.finish(succeeded)
    elif succeeded and Path(REPORT).exists():
        logger.info(f"The report is {Path(REPORT).resolve()}")


def warn_of_simulated_data():
    for notice in plan.shelf.notices().values():
        logger.warning(notice)


def warn_of_departures():
    every = plan.shelf.every
    for remark in plan.remarks([name for name in every if every[name].spec.truth]):
        logger.warning(remark)
    for name in programs:
        if notice := failure_notice(every[name].file):
            logger.warning(f"{name}: {notice}")


def runnable():
    """The studies to run, which are known only once every download has been tried."""
    for name in plan.shelf.to_download:
        checkpoints.download.get(study=name)
    return or_exit(plan.shelf.runnable)


def compared():
    return [study.name for study in runnable() if study.spec.truth]


def replayed():
    return [study.name for study in runnable() if plan.replayed(study)]


def fitted_once():
    return [s for s in runnable() if not (s.spec.truth or plan.replayed(s))]


def advised():
    return [study.name for study in fitted_once() if study.spec.candidates]


def calibrated():
    return [study.name for study in fitted_once() if not study.spec.candidates]


def study_inputs(wildcards):
    """The user's files count by their contents, which `plan.source` holds, not by their dates."""
    files = [ancient(str(file)) for file in plan.inputs[wildcards.study].files]
    return [*files, *filter(None, [plan.data_copy(wildcards.study)])]


def program_runs(wildcards):
    return programs[wildcards.study].wanted if wildcards.study in programs else []


def own_source(wildcards):
    """A study without a truth keeps its own seed and model."""
    seed = plan.shelf.every[wildcards.study].spec.seed
    return plan.source(wildcards.study, seed, **plan.machine_keys())


def sampler_without(*unused):
    return lambda wildcards: plan.sampler(wildcards.study, *unused)


def model_of(wildcards):
    return wildcards.get("variant", "").removesuffix("/") or plan.first_model


def campaign_of(wildcards):
    model, criterion = model_of(wildcards), wildcards.criterion
    rounds = plan.rounds(wildcards.study, model, criterion)
    return [model, criterion, wildcards.get("mode", "sde"), rounds]


def simulator_source(wildcards):
    model = {"scales": plan.shared_model(wildcards.study)["scales"]}
    return plan.source(wildcards.study, int(wildcards.seed), model=model)


def emulator_source(wildcards):
    keys = {"model": plan.shared_model(wildcards.study), **plan.machine_keys()}
    return plan.source(wildcards.study, int(wildcards.seed), **keys)


def posterior_source(wildcards, model=None):
    keys = plan.model_keys(wildcards.study, model or model_of(wildcards))
    return plan.source(wildcards.study, int(wildcards.seed), **keys)


def design_source(wildcards, model=None, criterion=None):
    source = posterior_source(wildcards, model)
    source["overrides"]["design"] = plan.design_keys(criterion or wildcards.criterion)
    return source


def replicate_sources(wildcards):
    return {
        "simulator": simulator_source(wildcards),
        "emulator": emulator_source(wildcards),
        "posteriors": {
            model: posterior_source(wildcards, model)
            for model in models_of(wildcards.study)
        },
        "campaigns": [
            design_source(wildcards, each.model, each.criterion)
            for each in plan.campaigns(wildcards.study)
        ],
    }


def models_of(study):
    return list(dict.fromkeys(each.model for each in plan.campaigns(study)))


def posterior_files(study, folder):
    return [
        folder.for_model(model, plan.first_model).posterior
        for model in models_of(study)
    ]


def campaign_files(study, folder, kind=SeedFolder.campaign):
    return [
        kind(folder.for_model(each.model, plan.first_model), each.criterion, each.mode)
        for each in plan.campaigns(study)
    ]


def replicate_files(study):
    return [
        FOLDER.simulations,
        FOLDER.emulator,
        *posterior_files(study, FOLDER),
        *campaign_files(study, FOLDER),
        *campaign_files(study, FOLDER, SeedFolder.design),
        *FOLDER.evaluation.values(),
    ]


def seed_tables(name):
    return lambda _: [
        plan.folder(study, seed).evaluation[name]
        for study in compared()
        for seed in settings.seeds
    ]


def scored_tables(name):
    """Of the campaigns, and then of the replays."""
    return lambda wildcards: seed_tables(name)(wildcards) + [
        plan.replay_files(study, *method)[name]
        for study in replayed()
        for method in plan.replay_methods()
    ]


def timing_files():
    """By file, its study."""
    return {file: study for study in compared() for file in plan.timing_files(study)}


def outline(_):
    return plan.outline(compared(), replayed())


def heavy_memory(wildcards, attempt):
    return plan.memory_mb(wildcards.study, attempt)


def light_memory(wildcards, attempt):
    return attempt * LIGHT_MB


def minutes(first_attempt):
    return lambda wildcards, attempt: attempt * first_attempt


def run_minutes(wildcards, attempt):
    """Enough for the study's own `timeout` to end the run, so that it is recorded."""
    timeout = plan.shelf.every[wildcards.study].spec.simulator.timeout
    return attempt * (int(timeout // 60) + 5 if timeout else 60)


def shown_campaigns(_):
    """One campaign for each study, whose fit is drawn."""
    return [plan.shown_campaign(study) for study in compared()]


def density_files():
    """By file, its study."""
    studies = filter(plan.has_densities, compared())
    return {plan.folder(study, plan.first_seed).densities: study for study in studies}
