"""The verdicts on the paper's claims, from metrics whose answers are known."""

import pandas as pd
import pytest
import yaml

from kohdesign.evaluation.claims import judge_claims
from kohdesign.evaluation.paper import Paper
from kohdesign.pipeline.jobs.tables import TIMINGS
from tests.support.metrics import metrics
from tests.support.workspace import ROOT

PAPER = Paper(**yaml.safe_load((ROOT / "workflow" / "paper.yaml").read_text("utf-8")))


NO_TIMINGS = pd.DataFrame(columns=TIMINGS)


def verdicts(frame, number, timings=NO_TIMINGS, rounds=4):
    claims = judge_claims(frame, timings, rounds, PAPER, [])
    return claims[claims["claim"].str.startswith(f"{number}.")]["verdict"].tolist()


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


def test_a_claim_without_its_results_is_not_tested():
    frame = metrics(lambda row: 1).query("criterion != 'dopt'")
    assert verdicts(frame, 1) + verdicts(frame, 5) == ["not tested"] * 5
