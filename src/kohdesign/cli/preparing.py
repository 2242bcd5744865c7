"""The commands that come before a fit: `init`, `check` and `simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kohdesign.base.errors import InputError
from kohdesign.cli.options import (
    DataDirs,
    Jobs,
    Keep,
    Remake,
    StudyFile,
)
from kohdesign.cli.process import load_torch
from kohdesign.cli.terminal import Terminal, working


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


def check(
    study_file: StudyFile, data_dir: DataDirs = None, keep: Keep = False, remake: Remake = False
) -> None:
    """Read and validate a study, without fitting anything. A program runs once at most."""
    from kohdesign.advice.simulating import check_study

    with working(keep=keep, remake=remake) as terminal:
        notes, summary = check_study(study_file, data_dir or ())
        terminal.warn(*dict.fromkeys(notes))
        terminal.result(f"{study_file} is valid.")
        for what, found in summary.items():
            terminal.result(f"  {what + ':':<16}{found}")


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

    with working(jobs=jobs, retry=retry, keep=keep, remake=remake) as terminal:
        sources = references(study_file, data_dir or ())
        table = simulated_runs.simulate(sources)
        if add:
            load_torch()
            points = chosen_runs(study_file, add, data_dir or (), terminal.progress)
            sources = references(study_file, data_dir or ())
            table = simulated_runs.add_runs(sources, points, jobs)
        terminal.warn(*dict.fromkeys(sources.notes))
        terminal.result(describe_runs(sources, table))
