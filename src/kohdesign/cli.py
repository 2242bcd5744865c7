"""The `kohdesign` command. Each subcommand imports what it needs, so that help is instant."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from kohdesign.advice.terminal import Terminal, claim_process
from kohdesign.catalogue import CRITERIA, ESTIMATORS
from kohdesign.garbage import collect_rarely
from kohdesign.options import DataDirs, Device, Jobs, NoCache, Seed, StudyFile
from kohdesign.version import __version__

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
        from kohdesign.simulators.batch import running

        with running(progress=terminal.progress, **run_options):
            yield terminal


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
def init(folder: Annotated[Path, Argument(help="Where to put the example.")]) -> None:
    """Write a commented example study that runs as it is."""
    from kohdesign.advice.starter import write_example

    with Terminal() as terminal:
        for path in write_example(folder):
            terminal.result(str(path))
        terminal.tell(f"The example's data are made up. In {folder}, try:")
        terminal.tell("  kohdesign suggest study.yaml -n 3")


@app.command()
def check(study_file: StudyFile, data_dir: DataDirs = None) -> None:
    """Read and validate a study, without fitting anything. A program runs once at most."""
    from kohdesign.advice.simulating import check_study

    with _working() as terminal:
        notes, summary = check_study(study_file, data_dir or ())
        terminal.warn(*dict.fromkeys(notes))
        terminal.result(f"{study_file} is valid.")
        for what, found in summary.items():
            terminal.result(f"  {what + ':':<16}{found}")


@app.command()
def simulate(
    study_file: StudyFile,
    jobs: Jobs = 1,
    retry: Annotated[bool, Option("--retry", help="Make the runs that failed again.")] = False,
    data_dir: DataDirs = None,
) -> None:
    """Make the simulator runs that are missing, and list all in runs/simulations.csv."""
    from kohdesign.advice.simulating import describe_runs, references
    from kohdesign.study import simulated_runs

    with _working(jobs=jobs, retry=retry) as terminal:
        sources = references(study_file, data_dir or ())
        table = simulated_runs.simulate(sources)
        terminal.warn(*dict.fromkeys(sources.notes))
        terminal.result(describe_runs(sources, table))


@app.command()
def suggest(
    study_file: StudyFile,
    n: Annotated[int, Option("-n", help="How many experiments to choose.")] = 1,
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
    seed: Seed = None,
    device: Device = None,
    no_cache: NoCache = False,
    jobs: Jobs = 1,
    data_dir: DataDirs = None,
) -> None:
    """Fit the model, print the settings to measure next, and write tables and a report."""
    with _working(jobs=jobs) as terminal:
        from kohdesign import api
        from kohdesign.advice.folder import check_destination
        from kohdesign.advice.request import prepare

        terminal.progress("Reading the study")
        study = prepare(
            study_file,
            n,
            repeats,
            criterion=criterion,
            estimator=estimator,
            seed=seed,
            device=device,
            data_dirs=data_dir or (),
        )
        folder = study_file.parent / "next" if out is None else out
        check_destination(folder, study)

        from kohdesign.runtime import configure

        configure()
        advice = api.suggest(
            study, n, repeats=repeats, cache=not no_cache, progress=terminal.progress
        )
        terminal.progress("Writing the tables and the report")
        advice.save(folder)
        names = list(study.spec.inputs)
        csv = (folder / "suggestions.csv").read_text(encoding="utf-8")
        terminal.settings(names, advice.suggestions[names].to_numpy(object).tolist(), csv)
        terminal.tell(f"The reasons and checks are in {folder / 'report.html'}")


def main() -> None:
    claim_process()
    collect_rarely()
    app(prog_name="kohdesign")
