"""Goals against their rivals: experiments to reach the best setting, and errors in parameters.

BoTorch must be installed. Each trial is appended to results/benchmarks/goals.jsonl as it ends, and
is not made again; delete that file to start afresh. The method was developed on seeds from 1000.
"""

import json
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import kohdesign
from benchmarks.common import ROOT, Tables
from benchmarks.goal_problems import PROBLEMS
from benchmarks.goal_trials import REAL, designs, made_up, real, searched

SEARCH_SEEDS, SEEDS = 8, 24  # the parameters' squared errors scatter more, and cost less
RIGHT = ("reactor", "branin", "enzyme", "hartmann", "damper", "growth")  # for the parameters
RECORD = ROOT / "results" / "benchmarks" / "goals.jsonl"


def trials(data: Path, seed: int) -> Iterator[tuple[dict, partial]]:
    """Each trial's key, and the call that yields its rows."""

    def search(name: str, ours: bool) -> Iterator[dict]:
        return searched(real(name, seed, data) if name in REAL else made_up(name, seed), ours)

    searched_on = [*PROBLEMS, *(name for name in REAL if (data / name).is_dir())]
    for name in searched_on if seed < SEARCH_SEEDS else []:
        for part in ("ours", "rivals"):
            yield {"part": part, "problem": name}, partial(search, name, part == "ours")
    for name in RIGHT:
        yield {"part": "parameters", "problem": name}, partial(designs, name, seed)


def recorded() -> pd.DataFrame:
    lines = RECORD.read_text().splitlines() if RECORD.exists() else []
    return pd.DataFrame([row for line in lines for row in json.loads(line)])


def make_trials(data: Path) -> None:
    RECORD.parent.mkdir(parents=True, exist_ok=True)
    done = set(recorded().reindex(columns=["part", "problem", "seed"]).itertuples(False, None))
    for seed in range(SEEDS):
        for key, work in trials(data, seed):
            if (*key.values(), seed) not in done:
                rows = [key | {"seed": seed} | row for row in work()]
                with RECORD.open("a") as file:
                    print(json.dumps(rows), file=file)


def ratio(rows: pd.DataFrame, value: str, method: str, other: str) -> str:
    """The geometric mean over problems of a ratio of means, with a bootstrap over the seeds."""
    rng, logs = np.random.default_rng(0), []
    for _, own in rows.groupby("problem"):
        pairs = own.pivot_table(value, "seed", "method")[[method, other]].dropna().to_numpy()
        resampled = pairs[rng.integers(len(pairs), size=(2000, len(pairs)))].mean(1)
        logs.append(np.log(np.divide(*np.vstack([pairs.mean(0), resampled]).T)))
    found = np.exp(np.mean(logs, 0))
    return "{:.2f} ({:.2f} to {:.2f})".format(found[0], *np.quantile(found[1:], [0.025, 0.975]))


def searches(rows: pd.DataFrame) -> pd.DataFrame:
    methods, table = ["kohdesign", "botorch", "least squares", "random"], []
    for name, own in [*rows.groupby("problem", sort=False), ("all", rows)]:
        means = own.groupby("method")["experiments"].mean()[methods].to_dict()
        missed = own[own["found"] == 0]["method"].value_counts().reindex(methods[:3], fill_value=0)
        over = ratio(own, "experiments", "kohdesign", "botorch")
        more = {"over botorch": over, "not found": " / ".join(map(str, missed))}
        table.append({"problem": name, "seeds": own["seed"].nunique()} | means | more)
    return pd.DataFrame(table)


def answers(rows: pd.DataFrame) -> pd.DataFrame:
    kinds = {name: "misleading" if p.misleading else "made up" for name, p in PROBLEMS.items()}
    rows = rows.drop_duplicates(["problem", "seed", "round"])
    rows = rows.assign(
        kind=rows["problem"].map(kinds).fillna("real"),
        stopped_early=rows["told_to_stop"] * (rows["regret"] > 0.02),
    )
    shares = dict.fromkeys(["held", "held_by_table", "gain_bounded"], "mean")
    counts = {"round": "size", "told_to_stop": "sum", "stopped_early": "sum"}
    return rows.groupby("kind").agg(counts | shares).rename(columns={"round": "answers"})


def parameters(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"parameters": part, "criterion": name, "seeds": own["seed"].nunique()}
        | {value: ratio(own, value, name, "maximin") for value in ("error", "variance")}
        for part, own in rows.groupby("parameters")
        for name in ("aopt", "dopt")
    )


def times() -> pd.DataFrame:
    """CPU seconds of `suggest` for four experiments, with the answer but without the report."""
    rows, goals = [], {"predict": "predict", "best": {"maximize": "y"}, "parameters": "parameters"}
    for name, keys in (("reactor", {}), ("ridge", {}), ("ridge", {"candidates": None})):
        rows.append({"problem": name, "candidates": "none" if keys else "512"})
        for label, goal in goals.items():
            study, began = (
                made_up(name, 0, goal=goal, draws=None, **keys).study,
                time.process_time(),
            )
            assert kohdesign.suggest(study, n=4, cache=False).answer or label != "best"
            rows[-1][label] = time.process_time() - began
    return pd.DataFrame(rows)


def tables(rows: pd.DataFrame) -> Tables:
    found, is_real = rows[rows["experiments"].notna()], rows["problem"].isin(REAL)
    yield "Experiments to come within 2% of the best", searches(found[~is_real])
    if is_real.any():
        yield "Experiments to find a row among the best 2%", searches(found[is_real])
    yield "The answers given on the way", answers(rows[rows["method"] == "answer"]).reset_index()
    yield "The parameters, over maximin's", parameters(rows[rows["error"].notna()])


def run(data: Path) -> Tables:
    warnings.simplefilter("ignore")
    make_trials(data)
    yield from tables(recorded())
    yield "CPU seconds by goal", times()
