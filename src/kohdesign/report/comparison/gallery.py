"""Which figures a run gets, and their captions."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from kohdesign.evaluation.paper import PAPER_MODEL
from kohdesign.report.comparison import curves, errors, fits, forest, process, savings
from kohdesign.report.comparison.fonts import print_style
from kohdesign.report.comparison.results import (
    INDEX,
    OVERVIEW,
    SAVINGS,
    TIMINGS,
    IndexEntry,
    Results,
)
from kohdesign.report.comparison.words import Levels, criterion_label, number
from kohdesign.report.style import RED, save

Drawn = Iterator[tuple[str, Figure, str]]  # name, figure, caption

_LOSSES = {"left_to_gain": "Left to gain", "sd": "Standard deviation of the parameters"}


@dataclass(frozen=True)
class Example:
    """The one campaign of a study that is drawn in full, from the first seed."""

    description: str
    campaign: xr.Dataset
    predictions: xr.Dataset
    picks: pd.DataFrame  # of every campaign and seed
    densities: xr.Dataset | None
    model: str
    levels: Levels

    @property
    def along(self) -> str | None:
        """The name of the curves' axis, if the study has curves."""
        positions = self.campaign.get("target_position")
        return None if positions is None else positions.attrs["along"]


def draw_all(results: Results, examples: dict[str, Example], folder: Path) -> None:
    """Save every figure in `folder`, with an index of their sections and captions."""
    sections = {
        OVERVIEW: _overview(results),
        SAVINGS: _replays(results),
        TIMINGS: _timings(results),
    }
    sections |= {study: _study(results, study, example) for study, example in examples.items()}
    index = []
    with print_style(_users_words(results, examples)):
        for section, figures in sections.items():
            simulated = [name for name in results.notices if section in (name, OVERVIEW, TIMINGS)]
            for name, figure, caption in figures:
                if simulated:
                    text = "\n".join(results.notices[each] for each in simulated)
                    figure.suptitle(text, color=RED, fontsize=7.5, wrap=True)
                save(figure, folder / name, results.record)
                index.append(IndexEntry(name=name, section=section, caption=caption))
    folder.mkdir(parents=True, exist_ok=True)
    listing = json.dumps({**results.record, "figures": index}, indent=1)
    (folder / INDEX).write_text(listing, "utf-8")


def _users_words(results: Results, examples: dict[str, Example]) -> str:
    """All text in the figures that comes from users' files, and so may need another font."""
    words = [*results.studies, *results.replayed, *results.notices.values()]
    words += list(results.tables["diagnostics"]["quantity"])
    for example in examples.values():
        words += [*example.campaign["input"].values, *example.campaign["output"].values]
        words.append(example.along or "")
        words += [level for levels in example.levels.values() for level in levels]
    return " ".join(map(str, words))


def width_remark(example: Example, rounds: int) -> str:
    """How the intervals changed, and why they may rightly have widened."""
    campaign = example.campaign
    before, after = (float(campaign["width"].sel(round=done)) for done in (0, rounds))
    remark = f"The intervals' mean width goes from {number(before)} to {number(after)}."
    if not after > before or example.model != PAPER_MODEL:
        return remark
    remark += (
        " Widening is right for the paper's model, in which one amplitude of the discrepancy "
        "serves the whole range: a large discrepancy found in one place widens them everywhere."
    )
    truth, seen = campaign["truth"].values[:, 0], campaign["initial_outputs"].values[:, 0]
    foreseen = example.predictions["upper"].sel(round=0).values[truth.argmax(), 0]
    if len(seen) and not example.along and max(seen.max(), foreseen) < truth.max():
        remark += (
            f" The first {len(seen)} measurements miss the peak: they reach {number(seen.max())}, "
            f"and the truth {number(truth.max())}."
        )
    return remark


def _overview(results: Results) -> Drawn:
    ratios, summary = results.tables["ratios"], results.tables["summary"]
    base, count = results.baseline, len(results.seeds)
    baseline = f"{criterion_label(base.criterion)}, {base.model} amplitude"
    baseline = f"the paper's best ({baseline})" if base == results.paper.best else baseline
    span = f"rounds 1 to {results.rounds}"
    spread = f"{count} seeds, with 95% t intervals" if count > 1 else "one seed, so no intervals"
    for mode in sorted(summary["mode"].unique()):
        rows = ratios[ratios["mode"] == mode]
        for metric in rows["metric"].unique() if count > 1 else ():
            yield (
                f"ratios_{metric}_{mode}",
                forest.ratio_forest(rows, metric, baseline),
                f"Mean {metric.upper()} over {span} under {mode.upper()}, divided by that of "
                f"{baseline} in the same seed: geometric means over {spread}.",
            )
        yield (
            f"coverage_{mode}",
            forest.coverage_forest(summary[summary["mode"] == mode]),
            f"The probability that a new measurement at a target falls in its 95% interval under "
            f"{mode.upper()}, averaged over {span}; {spread}. The band is 90 to 99%.",
        )


def _replays(results: Results) -> Drawn:
    metrics, mode = results.tables["metrics"], results.settings["modes"][0]
    rows = metrics[metrics["study"].isin(results.replayed) & (metrics["mode"] == mode)]
    if not rows.empty:
        yield (
            "replays",
            savings.error_curves(rows),
            f"The error at held-out settings as measurements are revealed under {mode.upper()}: "
            f"geometric means over {len(results.seeds)} splits, which all methods share.",
        )
    for study in results.replayed:
        yield from _goal(results, study)


def _goal(results: Results, study: str) -> Drawn:
    """The loss by the study's goal, unless that is to predict, which the other figures show."""
    metrics = results.of(study, "metrics")
    if label := _LOSSES.get(metrics["loss_kind"].iloc[0]):
        yield (
            f"{study}_goal",
            errors.loss_curves(metrics, results.rounds, label),
            f"The goal of {study} as measurements are added: the mean over the seeds. "
            "tables/goals.csv has the intervals.",
        )


def _timings(results: Results) -> Drawn:
    if not results.tables["timings"].empty:
        caption = f"Time for {results.rounds} SDE rounds, from posterior draws to design."
        yield "timings", process.timing_bars(results.tables["timings"]), caption


def _study(results: Results, study: str, example: Example) -> Drawn:
    metrics, rounds, count = results.of(study, "metrics"), results.rounds, len(results.seeds)
    pooled = f" Geometric means over {count} seeds." if count > 1 else ""
    yield from _goal(results, study)
    draw, what = fits.regression, "a new measurement"
    if example.along:
        draw, what = curves.predicted_curves, "a new curve at a few targets, with 95% bands,"
    yield (
        f"{study}_regression",
        draw(example.campaign, example.predictions, rounds, example.levels),
        f"Predictions of {what} before and after {rounds} rounds of "
        f"{example.description}, seed {results.seeds[0]}. {width_remark(example, rounds)}",
    )
    if example.densities is not None:
        yield (
            f"{study}_hpd",
            fits.joint_density(example.densities, example.levels),
            "The joint predictive density of the first output at two targets, as MI selects "
            "points under SDE. Each title gives the point that the round added. Nothing is "
            "measured meanwhile, so the region shrinks but cannot move towards the truth.",
        )
    yield (
        f"{study}_heatmaps",
        errors.heatmaps(results.of(study, "summary"), rounds),
        f"Errors averaged over the rounds; the lowest of each row is bold.{pooled}",
    )
    yield (
        f"{study}_final_round",
        errors.final_bars(metrics, rounds),
        f"Errors at the last round.{pooled and pooled[:-1] + ', with 95% t intervals.'}",
    )
    yield (
        f"{study}_learning_curves",
        errors.learning_curves(metrics, rounds),
        f"Errors as measurements are added.{pooled}",
    )
    later = metrics[metrics["round"] > rounds]
    if {"mi", "imspe"} <= set(later["criterion"]):
        yield (
            f"{study}_mi_minus_imspe",
            errors.differences(metrics[metrics["model"].isin(later["model"])], "mi", "imspe"),
            "The error of MI minus that of IMSPE; below zero, MI is ahead."
            + (f" Means over {count} seeds, with 95% t intervals." if count > 1 else ""),
        )
    initial = example.campaign["initial_inputs"].to_pandas()
    yield (
        f"{study}_placement",
        process.placement(example.picks, initial, rounds, example.levels),
        "Where each criterion placed its points"
        + (f", in all {count} seeds." if count > 1 else ". Dotted: the initial measurements."),
    )
    checks = results.of(study, "diagnostics").dropna(subset=["r_hat", "ess_bulk"], how="all")
    if not checks.empty:
        yield (
            f"{study}_diagnostics",
            process.sampler_checks(checks),
            "Diagnostics of the first fits, before any new measurement; one mark per seed.",
        )
