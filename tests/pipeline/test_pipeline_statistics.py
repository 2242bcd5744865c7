"""Ratios, intervals and verdicts, on metrics whose answers are known."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from scipy import stats

from kohdesign.evaluation.claims import PAPER_CRITERIA, Paper, judge_claims
from kohdesign.evaluation.comparison import experiments_needed, paired_ratios, summarise
from kohdesign.pipeline.jobs.tables import TIMINGS
from kohdesign.report.comparison.gallery import Example, width_remark
from tests.support.workspace import ROOT

PAPER = Paper(**yaml.safe_load((ROOT / "workflow" / "paper.yaml").read_text("utf-8")))
NO_TIMINGS = pd.DataFrame(columns=TIMINGS)


def metrics(error, seeds=1, rounds=4, studies=("toy",)):
    keys = ["study", "seed", "criterion", "mode", "round"]
    rows = product(studies, range(seeds), PAPER_CRITERIA, ("sde", "ade"), range(rounds + 1))
    frame = pd.DataFrame(rows, columns=keys)
    values = [float(error(row)) for row in frame.itertuples()]
    return frame.assign(mse=values, crps=values, coverage=0.9, width=1.0, model="constant")


def verdicts(frame, number, timings=NO_TIMINGS, rounds=4):
    claims = judge_claims(frame, timings, rounds, PAPER, [])
    return claims[claims["claim"].str.startswith(f"{number}.")]["verdict"].tolist()


def test_a_paired_ratio_is_scipys_t_interval_of_log_ratios():
    generator = np.random.default_rng(0)
    frame = metrics(lambda row: generator.lognormal(row.seed), seeds=8)
    means = frame.query("round > 0 & mode == 'ade'").groupby(["criterion", "seed"])["mse"].mean()
    expected = stats.ttest_rel(np.log(means["mi"]), np.log(means["mi_cx"])).confidence_interval()
    ratios = paired_ratios(frame, 4, "constant", "mi_cx").set_index(["criterion", "mode", "metric"])
    found = ratios.loc[("mi", "ade", "mse"), ["lower", "upper"]].to_numpy(float)
    np.testing.assert_allclose(found, np.exp(expected))


def test_problems_are_pooled_by_their_geometric_mean():
    frame = metrics(lambda row: {"a": 2, "b": 50}[row.study], seeds=2, studies="ab")
    np.testing.assert_allclose(summarise(frame, 4).query("study == '(all)'")["mse"], 10)


def test_experiments_needed_to_match_maximin():
    speed = {"mi": 2, "dopt": 0.5}
    frame = metrics(lambda row: 1 / (1 + speed.get(row.criterion, 1) * row.round), seeds=3)
    needed = experiments_needed(frame, 4, "constant", "maximin").query("mode == 'ade'")
    needed = needed.set_index("criterion")
    assert needed["median_experiments"][["mi", "maximin"]].tolist() == [2, 4]
    assert np.isnan(needed["median_experiments"]["dopt"])
    assert needed["share_reached"][["mi", "dopt"]].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("factors", "verdict"),
    [
        ([0.9], "holds"),
        ([1.1], "fails"),
        ([0.5, 0.55, 0.6, 0.5], "holds"),
        ([2.0, 2.1, 2.2, 2.0], "fails"),
        ([0.5, 2.0, 0.6, 1.1], "cannot tell"),
    ],
)
def test_a_verdict_follows_the_ratios_and_their_spread(factors, verdict):
    frame = metrics(lambda row: factors[row.seed] if row.criterion == "mi_cx" else 1, len(factors))
    assert verdicts(frame, 1) == [verdict] * 2


def test_the_last_round_counts_by_itself():
    frame = metrics(lambda row: 1 if row.criterion != "mi_cx" else 1.1 if row.round == 4 else 0.1)
    assert verdicts(frame, 1) == ["fails"] * 2


def test_adaptive_design_may_tie_on_maximin_alone():
    def better_except(tied):
        return metrics(lambda row: 0.5 if row.mode == "ade" and row.criterion != tied else 1)

    assert verdicts(better_except("maximin"), 3) == ["holds"]
    assert verdicts(better_except("dopt"), 3) == ["fails"]


@pytest.mark.parametrize(("decay", "verdict"), [(0.3, "holds"), (1.0, "fails")])
def test_the_gap_must_close(decay, verdict):
    frame = metrics(lambda row: 1 + (row.criterion == "imspe") * decay**row.round, rounds=8)
    assert verdicts(frame, 4) == [verdict] * 2


@pytest.mark.parametrize(
    ("seconds", "error", "verdict"), [(1, 1, "holds"), (3, 1, "fails"), (1, 2, "fails")]
)
def test_compression_must_be_both_fast_and_good(seconds, error, verdict):
    rows = {"estimator": ["naive", "compressed"], "seconds": [6.5, seconds], "mse": [1, error]}
    timings = pd.DataFrame(rows).assign(study="toy", criterion="mi", crps=1.0, contended=False)
    assert verdicts(metrics(lambda row: 1), 6, timings) == [verdict, "not tested"]


@pytest.mark.parametrize(
    ("error", "width", "verdict"), [(0.5, 0.5, "holds"), (0.5, 11, "fails"), (2, 0.5, "fails")]
)
def test_both_the_error_and_the_intervals_must_fall(error, width, verdict):
    frame = metrics(lambda row: 1)
    last = frame.eval("round == 4 & criterion == 'mi_cx' & mode == 'ade'")
    frame.loc[last, ["mse", "width"]] = error, width
    assert verdicts(frame, 7) == [verdict]


@pytest.mark.parametrize(
    ("after", "model", "upper", "expected"),
    [
        (11.6, "constant", 1, (True, True)),
        (11.6, "constant", 10, (True, False)),
        (11.6, "varying", 1, (False, False)),
        (0.5, "constant", 1, (False, False)),
    ],
)
def test_the_caption_explains_wider_intervals_only_as_far_as_is_true(after, model, upper, expected):
    campaign = xr.Dataset(
        {
            "width": ("round", [1.0, after]),
            "truth": (("target", "output"), [[0.0], [9.0]]),
            "initial_outputs": (("measurement", "output"), [[0.0], [6.0]]),
            "upper": (("round", "target", "output"), [[[1], [upper]], [[20], [20]]]),
        },
        {"round": [0, 10]},
    )
    remark = width_remark(Example("", campaign, campaign, None, None, model, {}), 10)
    assert f"from 1.00 to {after}" in remark
    assert ("one amplitude" in remark, "miss the peak" in remark) == expected


def test_a_claim_without_its_results_is_not_tested():
    frame = metrics(lambda row: 1).query("criterion != 'dopt'")
    assert verdicts(frame, 1) + verdicts(frame, 5) == ["not tested"] * 5
