"""The commands that make a fit or use one: `calibrate`, `suggest` and `predict`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from kohdesign.cli.options import (
    Budget,
    Count,
    DataDirs,
    Device,
    Jobs,
    NoCache,
    Seed,
    StudyFile,
    Until,
)
from kohdesign.cli.process import load_torch, second_core
from kohdesign.cli.terminal import Terminal, working
from kohdesign.study.schema.catalogue import CRITERIA, ESTIMATORS

if TYPE_CHECKING:
    from kohdesign.api import Calibration
    from kohdesign.study.study import Study


def _ready(study: "Study", folder: Path, terminal: Terminal) -> Path:
    """The folder, once it is known to take the results; only then is torch imported."""
    from kohdesign.advice.folder import check_destination

    check_destination(folder, study)
    load_torch()
    terminal.cleanup.enter_context(second_core(study))
    return folder


def _tell_parameters(terminal: Terminal, result: "Calibration") -> None:
    from kohdesign.advice.parameters import BEST_FIT, in_words

    if len(table := result.parameters):
        terminal.columns(in_words(table))
        if table["best_fit"].notna().any():
            terminal.tell(BEST_FIT)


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
    with working(jobs=jobs) as terminal:
        from kohdesign import api
        from kohdesign.advice.request import prepare

        terminal.progress("Reading the study")
        study = prepare(study_file, seed=seed, device=device, data_dirs=data_dir or ())
        folder = _ready(study, study_file.parent / "fit" if out is None else out, terminal)
        calibration = api.calibrate(study, cache=not no_cache, progress=terminal.progress)
        terminal.progress("Writing the tables and the report")
        calibration.save(folder)
        terminal.result("\n".join(filter(None, [calibration.answer, calibration.verdict])))
        _tell_parameters(terminal, calibration)
        terminal.tell(f"The predictions and checks are in {folder / 'report.html'}")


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
    same: Annotated[
        list[str] | None,
        Option(metavar="INPUT", help="Use one value of this input for the whole batch."),
    ] = None,
    given: Annotated[
        list[str] | None, Option(metavar="INPUT=VALUE", help="Fix an input for this batch.")
    ] = None,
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
    with working(jobs=jobs) as terminal:
        from kohdesign import api
        from kohdesign.advice.forecast.stopping import typed_thresholds
        from kohdesign.advice.request import prepare_batch, prepare_runs
        from kohdesign.study.kinds import with_unit
        from kohdesign.study.points.options import typed_given

        terminal.progress("Reading the study")
        request: dict[str, Any] = {
            "until": typed_thresholds(until or ()),
            "budget": budget,
            "repeats": repeats,
            "same": same,
            "given": typed_given(given or ()),
        }
        study, _ = prepare_batch(
            study_file,
            n,
            **request,
            criterion=criterion,
            estimator=estimator,
            seed=seed,
            device=device,
            data_dirs=data_dir or (),
        )
        study = prepare_runs(study, runs)
        folder = _ready(study, study_file.parent / "next" if out is None else out, terminal)
        advice = api.suggest(
            study, n, **request, runs=runs, cache=not no_cache, progress=terminal.progress
        )

        def show(csv: str) -> None:
            from kohdesign.advice.checks.uncertainty import emulator_dominates, where_to_work

            if advice.answer:
                terminal.tell(advice.answer)
            names = [name for name in study.spec.inputs if name not in study.spec.unknown]
            rows = advice.suggestions[names].to_numpy(object).tolist()
            terminal.settings([with_unit(study.spec, name) for name in names], rows, csv)
            _tell_parameters(terminal, advice)
            terminal.tell(advice.verdict)
            terminal.tell(advice.outlook)
            if emulator_dominates(advice.uncertainty):
                terminal.tell(where_to_work(advice.uncertainty, advice.study))
            terminal.progress("Writing the tables and the report")

        advice.save(folder, show)
        terminal.tell(f"The reasons and checks are in {folder / 'report.html'}")


def predict(
    folder: Annotated[Path, Argument(help="The folder that `calibrate` or `suggest` wrote.")],
    settings: Annotated[Path, Argument(help="A table with a column for each input.")],
    out: Annotated[
        Path | None, Option(help="The CSV file to write.", show_default="standard output")
    ] = None,
    study: Annotated[
        Path | None, Option(help="Where the study is now, if the fit cannot find its function.")
    ] = None,
) -> None:
    """Predict at new settings from a saved fit, without fitting again."""
    with Terminal() as terminal:
        from kohdesign import api
        from kohdesign.tables.export import csv_text

        load_torch()
        fit = api.load_fit(folder, study=study)
        table = fit.predict(settings, out)
        if out is None:
            terminal.csv(csv_text(table))
        terminal.warn(*fit.warnings)
        if outside := table["extrapolated"].sum():
            terminal.warn(
                f"The study's ranges do not cover {outside:,} of the {len(table):,} predictions: "
                "see the column `extrapolated`."
            )
        terminal.tell(fit.verdict)
