"""The report of a comparison: one HTML file that needs no network."""

import base64
import json
from collections import defaultdict
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from kohdesign.base.files import atomic
from kohdesign.evaluation.comparison import ALL_PROBLEMS, GROUP
from kohdesign.report.comparison import savings
from kohdesign.report.comparison.results import INDEX, OVERVIEW, SAVINGS, TIMINGS, Results
from kohdesign.report.comparison.words import criterion_label, interval, number

# Past these, the page says that a fit may not have converged.
POOR_R_HAT = 1.05
POOR_ESS = 100


def write_page(
    results: Results,
    figures: Path,
    suggestions: dict[str, pd.DataFrame],
    verdicts: dict[str, str],
    path: Path,
) -> None:
    """Write the page. `suggestions` and `verdicts` hold the results of studies without a truth."""
    pictures = defaultdict(list)
    for entry in json.loads((figures / INDEX).read_text("utf-8"))["figures"]:
        image = base64.b64encode((figures / f"{entry['name']}.png").read_bytes()).decode()
        pictures[entry["section"]].append(entry | {"image": image})
    timings = results.tables["timings"]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        results=results,
        settings=json.dumps(results.settings, indent=2),
        record=json.dumps(results.record),
        claims=results.tables["claims"].to_dict("records"),
        overview=pictures[OVERVIEW],
        pooled=_methods(results, ALL_PROBLEMS),
        studies=[
            {
                "name": study,
                "figures": pictures[study],
                "methods": _methods(results, study),
                "fits": _fits(results.of(study, "diagnostics")),
            }
            for study in (*results.studies, *results.replayed)
        ],
        leading=savings.featured_method(results),
        savings=savings.savings_table(results),
        replays=pictures[SAVINGS],
        forecasts=savings.forecast_table(results),
        timing_figures=pictures[TIMINGS],
        timings={study: _times(rows) for study, rows in timings.groupby("study", sort=False)},
        threads=results.settings["threads"],
        contended=int(timings["contended"].sum()),
        verdicts=verdicts,
        poor=(POOR_R_HAT, POOR_ESS),
        suggestions={
            study: frame.dropna(axis=1, how="all").fillna("")
            for study, frame in suggestions.items()
        },
    )
    with atomic(path) as scratch:
        scratch.write_text(page, "utf-8")


def _methods(results: Results, study: str) -> pd.DataFrame:
    """A study's table of errors, ratios, coverage and experiments, with a row for each method."""
    ratios = results.of(study, "ratios").set_index([*GROUP, "metric"])
    needed = results.of(study, "experiments").set_index(GROUP)
    rows = []
    for row in results.of(study, "summary").to_dict("records"):
        key = tuple(row[name] for name in GROUP)
        cells = {"Criterion": criterion_label(row["criterion"]), "Mode": row["mode"].upper()}
        if len(results.settings["models"]) > 1 or results.replayed:
            cells["Model"] = row["model"]
        for name in ("mse", "crps"):
            if study != ALL_PROBLEMS:  # a mean over problems has no unit
                cells[name.upper()] = number(row[name])
            if (*key, name) in ratios.index:
                ratio = ratios.loc[(*key, name), ["ratio", "lower", "upper"]]
                cells[f"{name.upper()} ratio"] = interval(*ratio)
        cells["Coverage"] = f"{row['coverage']:.1%}"
        if key in needed.index:
            median, share = needed.loc[key, ["median_experiments", "share_reached"]]
            cells["Experiments"] = "not reached" if pd.isna(median) else f"{median:g}"
            if len(results.seeds) > 1:
                cells["Reached in"] = f"{share:.0%}"
        rows.append(cells)
    table = pd.DataFrame(rows).fillna("–")
    return table.sort_values("Mode", kind="stable") if rows else table


def _fits(diagnostics: pd.DataFrame) -> pd.DataFrame:
    """The worst convergence diagnostics of each of a study's fits."""
    rows = []
    chains = diagnostics.dropna(subset="ess_bulk")  # other samplers have no such diagnostics
    for (fit, sampler), group in chains.groupby(["fit", "sampler"], sort=False):
        r_hat, ess = group["r_hat"].max(), group[["ess_bulk", "ess_tail"]].min().min()
        divergences = int(group.groupby("seed")["divergences"].first().sum())
        doubtful = r_hat > POOR_R_HAT or ess < POOR_ESS or divergences > 0
        rows.append(
            {
                "Fit": fit if fit == "emulator" else f"{fit} model",
                "Sampler": sampler,
                "Largest R-hat": "–" if pd.isna(r_hat) else f"{r_hat:.3f}",
                "Smallest ESS": f"{ess:.0f}",
                "Divergences": divergences,
                "Warning": "may not have converged" if doubtful else "none",
            }
        )
    return pd.DataFrame(rows)


def _times(timings: pd.DataFrame) -> pd.DataFrame:
    numbers = {
        "Seconds": "seconds",
        "Processor seconds": "cpu_seconds",
        "Paper's seconds": "paper_seconds",
        "Design's MSE": "mse",
        "Design's CRPS": "crps",
    }
    return pd.DataFrame(
        {
            "Criterion": timings["criterion"].map(criterion_label),
            "Estimator": timings["estimator"].replace("none", "–"),
            **{title: timings[name].astype(float).map(number) for title, name in numbers.items()},
            "Contended": timings["contended"].map({True: "yes", False: "no"}),
        }
    )
