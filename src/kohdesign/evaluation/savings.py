"""What a method saves against each rival: in error at the end, and in experiments."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from kohdesign.base.arrays import Array
from kohdesign.evaluation.comparison import ALL_PROBLEMS, GROUP, METHOD, geometric_interval
from kohdesign.evaluation.modes import BLIND, RIVAL_MODELS

COLUMNS = [*GROUP, "rival_model", "rival", "seeds", "ratio", "lower", "upper"]
COLUMNS += ["rival_experiments", "experiments", "experiments_lower", "experiments_upper"]
_RESAMPLES = 2000


def savings(metrics: pd.DataFrame, rounds: int) -> pd.DataFrame:
    """The ratio of each method's final MSE to a rival's, and the experiments that match the rival.

    `experiments` is the fewest at which the geometric mean of the MSE over seeds is as low as the
    rival's at the end. It counts the initial ones, and is NaN if the rounds do not get there. Its
    95% interval is a percentile bootstrap over seeds. The pooled row adds up the studies' counts.
    """
    within, rows = metrics[metrics["round"] <= rounds], []
    for mode, of_mode in within.groupby("mode", sort=False):
        curves = {key: _log_errors(group) for key, group in of_mode.groupby(METHOD, sort=False)}
        for method, rival in _pairs(list(curves)):
            studies = [study for study in curves[method] if study in curves[rival]]
            each = {s: _compared(curves[method][s], curves[rival][s]) for s in studies}
            if len(studies) == within["study"].nunique() > 1:
                ratios, goals, needed = zip(*each.values(), strict=True)
                each[ALL_PROBLEMS] = (np.mean(ratios, 0), sum(goals), np.sum(needed, 0))
            for study, (log_ratios, goal, counts) in each.items():
                ratio = geometric_interval(np.exp(log_ratios))
                ends = np.quantile(counts[1:], (0.025, 0.975), method="nearest")
                ends = ends if len(log_ratios) > 1 else np.full(2, np.nan)
                rows.append(
                    [study, mode, *method, *rival, len(log_ratios), *ratio, goal, counts[0], *ends]
                )
    return pd.DataFrame(rows, columns=COLUMNS).replace(np.inf, np.nan)


def _log_errors(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each study's log MSE, as a table of seeds by the number of experiments."""
    return {
        study: np.log(own.pivot(index="seed", columns="experiments", values="mse"))
        for study, own in rows.groupby("study", sort=False)
    }


def _pairs(methods: list[tuple[str, str]]) -> Iterator[tuple[tuple[str, str], tuple[str, str]]]:
    """Each method with its rivals: its model's blind designs, and the rival models."""
    for method in methods:
        for rival in methods:
            blind = rival[0] == method[0] and rival[1] in BLIND and method[1] not in BLIND
            if method[0] not in RIVAL_MODELS and (blind or rival[0] in RIVAL_MODELS):
                yield method, rival


def _compared(own: pd.DataFrame, rival: pd.DataFrame) -> tuple[Array, int, Array]:
    """Each seed's final log ratio, the rival's experiments, and the method's to match them.

    The last is (1 + resamples,): the count on the seeds as they are, then on each resample.
    """
    gaps, count = own.to_numpy() - rival.to_numpy()[:, -1:], len(own)
    # The same resamples for every study, so that their counts can be added.
    times = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    reached = np.vstack([np.ones(count), times]) @ gaps <= 0
    needed = np.where(reached, own.columns.to_numpy(float), np.inf).min(1)
    return gaps[:, -1], int(rival.columns[-1]), needed


def forecast_checks(forecasts: pd.DataFrame) -> pd.DataFrame:
    """How often the 80% forecast range held, and the median of actual / forecast, by study."""
    marked = forecasts.assign(
        below=forecasts["rmse"] < forecasts["lower"],
        above=forecasts["rmse"] > forecasts["upper"],
        ratio=forecasts["rmse"] / forecasts["forecast"],
    )
    if marked["study"].nunique() > 1:
        marked = pd.concat([marked, marked.assign(study=ALL_PROBLEMS)])
    checks = marked.groupby("study", sort=False).agg(
        forecasts=("ratio", "size"),
        below=("below", "mean"),
        above=("above", "mean"),
        ratio=("ratio", "median"),
    )
    return checks.assign(held=1 - checks["below"] - checks["above"]).reset_index()
