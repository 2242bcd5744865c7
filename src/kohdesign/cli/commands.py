"""The `kohdesign` command. Each subcommand imports what it needs, so that help is instant."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from kohdesign.base.errors import InputError
from kohdesign.base.host import collect_rarely
from kohdesign.base.version import __version__
from kohdesign.cli.options import (
    Budget,
    Count,
    DataDirs,
    Device,
    Jobs,
    Keep,
    NoCache,
    Remake,
    Seed,
    StudyFile,
    Until,
)
from kohdesign.cli.terminal import Terminal, claim_process
from kohdesign.study.schema.catalogue import CRITERIA, ESTIMATORS

if TYPE_CHECKING:
    from kohdesign.study.study import Study

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@contextmanager
def _working(**run_options: Any) -> Iterator[Terminal]:
    """A terminal that also shows the progress of the simulator's runs."""
    with Terminal() as terminal:
        from kohdesign.simulators.runner import running

        with running(progress=terminal.progress, **run_options):
            yield terminal


def _ready(study: "Study", folder: Path) -> Path:
    """The folder, once it is known to take the results; only then is torch imported."""
    from kohdesign.advice.folder import check_destination

    check_destination(folder, study)

    from kohdesign.model.runtime import configure

    configure()
    return folder


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"kohdesign {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Choose the next physical experiments from simulator runs and a few measurements."""


@app.command()
def init(
    folder: Annotated[Path, Argument(help="Where to put the study file.")],
    runs: Annotated[Path | None, Option(help="Your table of simulator runs.")] = None,
    field: Annotated[Path | None, Option(help="Your table of measurements.")] = None,
    output: Annotated[
        list[str] | None, Option(metavar="NAME", help="The measured column. May be repeated.")
    ] = None,
) -> None:
    """Write a study file for your two tables, or else a commented example. It runs as it is."""
    with Terminal() as terminal:
        if runs is None and field is None and not output:
            from kohdesign.advice.starting.starter import write_example

            paths = write_example(folder)
            said = [f"The example's data are made up. In {folder}, try:"]
            said.append("  kohdesign suggest study.yaml -n 3")
        elif runs is None or field is None:
            raise InputError("To write a study for your tables, give both --runs and --field.")
        else:
            from kohdesign.advice.starting.study_writer import write_study

            paths, said = write_study(folder, runs, field, output or ())
        for path in paths:
            terminal.result(str(path))
        for sentence in said:
            terminal.tell(sentence)


@app.command()
def check(
    study_file: StudyFile, data_dir: DataDirs = None, keep: Keep = False, remake: Remake = False
) -> None:
    """Read and validate a study, without fitting anything. A program runs once at most."""
    from kohdesign.advice.simulating import check_study

    with _working(keep=keep, remake=remake) as terminal:
        notes, summary = check_study(study_file, data_dir or ())
        terminal.warn(*dict.fromkeys(notes))
        terminal.result(f"{study_file} is valid.")
        for what, found in summary.items():
            terminal.result(f"  {what + ':':<16}{found}")


@app.command()
def simulate(
    study_file: StudyFile,
    jobs: Jobs = 1,
    add: Annotated[
        int, Option(min=0, help="Make this many more, chosen in the light of the measurements.")
    ] = 0,
    retry: Annotated[bool, Option("--retry", help="Make the runs that failed again.")] = False,
    keep: Keep = False,
    remake: Remake = False,
    data_dir: DataDirs = None,
) -> None:
    """Make the simulator runs that are missing, and list all in runs/simulations.csv."""
    from kohdesign.advice.simulating import chosen_runs, describe_runs, references
    from kohdesign.study.simulations import simulated_runs

    with _working(jobs=jobs, retry=retry, keep=keep, remake=remake) as terminal:
        sources = references(study_file, data_dir or ())
        table = simulated_runs.simulate(sources)
        if add:
            points = chosen_runs(study_file, add, data_dir or (), terminal.progress)
            sources = references(study_file, data_dir or ())
            table = simulated_runs.add_runs(sources, points, jobs)
        terminal.warn(*dict.fromkeys(sources.notes))
        terminal.result(describe_runs(sources, table))


@app.command()
def calibrate(
    study_file: StudyFile,
    out: Annotated[
        Path | None, Option(help="The folder for the results.", show_default="fit, beside STUDY")
    ] = None,
    seed: Seed = None,
    device: Device = None,
    no_cache: NoCache = False,
    jobs: Jobs = 1,
    data_dir: DataDirs = None,
) -> None:
    """Fit the model and predict, without choosing anything."""
    with _working(jobs=jobs) as terminal:
        from kohdesign import api
        from kohdesign.advice.request import prepare

        terminal.progress("Reading the study")
        study = prepare(study_file, seed=seed, device=device, data_dirs=data_dir or ())
        folder = _ready(study, study_file.parent / "fit" if out is None else out)
        calibration = api.calibrate(study, cache=not no_cache, progress=terminal.progress)
        terminal.progress("Writing the tables and the report")
        calibration.save(folder)
        terminal.result(calibration.verdict)
        terminal.tell(f"The predictions and checks are in {folder / 'report.html'}")


@app.command()
def suggest(
    study_file: StudyFile,
    n: Count = None,
    until: Until = None,
    budget: Budget = None,
    out: Annotated[
        Path | None, Option(help="The folder for the results.", show_default="next, beside STUDY")
    ] = None,
    criterion: Annotated[str | None, Option(help=f"One of {', '.join(CRITERIA)}.")] = None,
    estimator: Annotated[
        str | None, Option(help=f"Of mutual information: {', '.join(ESTIMATORS)}.")
    ] = None,
    repeats: Annotated[
        bool, Option("--repeats", help="Allow settings that are measured already.")
    ] = False,
    runs: Annotated[
        int, Option(min=0, help="Also choose this many simulator runs, for next_runs.csv.")
    ] = 0,
    seed: Seed = None,
    device: Device = None,
    no_cache: NoCache = False,
    jobs: Jobs = 1,
    data_dir: DataDirs = None,
) -> None:
    """Fit the model, print the settings to measure next, and write tables and a report."""
    with _working(jobs=jobs) as terminal:
        from kohdesign import api
        from kohdesign.advice.forecast.stopping import typed_thresholds
        from kohdesign.advice.request import check_runs, prepare_batch

        terminal.progress("Reading the study")
        batch: dict[str, Any] = {
            "until": typed_thresholds(until or ()),
            "budget": budget,
            "repeats": repeats,
        }
        study, _ = prepare_batch(
            study_file,
            n,
            **batch,
            criterion=criterion,
            estimator=estimator,
            seed=seed,
            device=device,
            data_dirs=data_dir or (),
        )
        check_runs(study, runs)
        folder = _ready(study, study_file.parent / "next" if out is None else out)
        advice = api.suggest(
            study, n, **batch, runs=runs, cache=not no_cache, progress=terminal.progress
        )

        def show(csv: str) -> None:
            names = list(study.spec.inputs)
            terminal.settings(names, advice.suggestions[names].to_numpy(object).tolist(), csv)
            terminal.tell(advice.verdict)
            terminal.tell(advice.outlook)
            terminal.progress("Writing the tables and the report")

        advice.save(folder, show)
        terminal.tell(f"The reasons and checks are in {folder / 'report.html'}")


def main() -> None:
    claim_process()
    collect_rarely()
    app(prog_name="kohdesign")
