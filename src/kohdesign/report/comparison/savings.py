"""What a criterion saves against its rivals, and how its forecasts held."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kohdesign.evaluation.comparison import METHOD
from kohdesign.evaluation.modes import BLIND, RIVAL_MODELS
from kohdesign.evaluation.savings import forecast_checks
from kohdesign.report.comparison.results import Results
from kohdesign.report.comparison.words import interval, method_label, number, study_label
from kohdesign.report.style import (
    CRITERION_COLOURS,
    GREY,
    RED,
    WIDTH,
    legend_below,
    plain_log,
    wrapped_panels,
)

COLUMNS = 3
_MARKERS = {"ls": "x", "ls_gp": "v"}


def error_curves(metrics: pd.DataFrame) -> Figure:
    """One mode's held-out RMSE by experiments: a panel for each study, a line for each method."""
    studies = metrics.groupby("study", sort=False)
    columns = min(COLUMNS, studies.ngroups)
    width = min(WIDTH, 2 + 2.6 * columns)
    figure, grid = wrapped_panels(studies.ngroups, columns, 0.7, 2.1, width=width)
    several = len(set(metrics["model"]) - set(RIVAL_MODELS)) > 1
    for axis, (study, own) in zip(grid.flat, studies, strict=False):
        for (model, criterion), group in own.groupby(METHOD, sort=False):
            colour = CRITERION_COLOURS.get(criterion, GREY)
            axis.semilogy(
                np.exp(np.log(group["mse"]).groupby(group["experiments"]).mean() / 2),
                color=RED if criterion == "variance" else colour,
                linestyle=":" if model in RIVAL_MODELS else "--" if model == "constant" else "-",
                marker=_MARKERS.get(model, "o"),
                markersize=4 if model in _MARKERS else 2,
                label=method_label(model, criterion, several),
            )
        axis.set(title=study, xlabel="Settings measured", ylabel="RMSE at held-out settings")
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axis.grid(True, axis="y")
        plain_log(axis.yaxis)
    legend_below(figure, grid[0, 0])
    return figure


def featured_method(results: Results) -> tuple[str, str] | None:
    """The method whose savings the page shows: the first criterion that looks at the model."""
    criteria = [each for each in results.settings["criteria"] if each not in BLIND]
    return (results.settings["models"][-1], criteria[0]) if criteria else None


def savings_table(results: Results) -> pd.DataFrame:
    rows = []
    for row in results.tables["savings"].to_dict("records"):
        if (row["model"], row["criterion"]) != featured_method(results):
            continue
        value, lower, upper = (row[f"experiments{end}"] for end in ("", "_lower", "_upper"))
        needed = "not reached" if pd.isna(value) else f"{value:g}"
        if not pd.isna(lower):
            needed += f" ({lower:g} or more)" if pd.isna(upper) else f" ({lower:g} to {upper:g})"
        rows.append(
            {
                "Mode": row["mode"].upper(),
                "Rival": method_label(row["rival_model"], row["rival"], False),
                "Study": study_label(row["study"]),
                "Rival's experiments": row["rival_experiments"],
                "Experiments for its error": needed,
                "Ratio of final MSE": interval(row["ratio"], row["lower"], row["upper"]),
            }
        )
    return pd.DataFrame(rows)


def forecast_table(results: Results) -> pd.DataFrame:
    if results.tables["forecasts"].empty:
        return pd.DataFrame()
    checks = forecast_checks(results.tables["forecasts"])
    shares = {"In the 80% range": "held", "Below it": "below", "Above it": "above"}
    return pd.DataFrame(
        {
            "Study": checks["study"].map(study_label),
            "Forecasts": checks["forecasts"],
            **{title: checks[name].map("{:.0%}".format) for title, name in shares.items()},
            "Actual / forecast, median": checks["ratio"].map(number),
        }
    )
