"""Drawing the figures of the whole run."""

import json
from pathlib import Path

import pandas as pd

from kohdesign.inference.netcdf import read_groups
from kohdesign.pipeline.read_tables import read_results, read_table
from kohdesign.report.comparison.gallery import Example, draw_all
from kohdesign.report.comparison.results import RunSummary
from kohdesign.report.comparison.words import criterion_label


def draw(
    run_summary: RunSummary,
    seed_picks: list[Path],
    campaigns: list[Path],
    densities: list[Path],
    density_studies: list[str],
    figures: Path,
    **tables: Path,
) -> None:
    """`campaigns` has one file for each study, and `densities` for each of `density_studies`."""
    picks = [read_table(path) for path in seed_picks]
    traced = dict(zip(density_studies, densities, strict=True))
    examples = {}
    for study, path in zip(run_summary.studies, campaigns, strict=True):
        groups = read_groups(path)
        made = json.loads(groups["campaign"].attrs["settings"])
        examples[study] = Example(
            f"{criterion_label(made['criterion'])} under {made['mode'].upper()} "
            f"with the {made['model']} model",
            groups["campaign"],
            groups["predictions"],
            pd.concat(each[each["study"] == study] for each in picks),
            read_groups(traced[study])["densities"] if study in traced else None,
            made["model"],
            made["levels"],
        )
    draw_all(read_results(run_summary, tables), examples, figures)
