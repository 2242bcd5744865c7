"""Ratios and intervals, on metrics whose answers are known."""

import numpy as np
from scipy import stats

from kohdesign.evaluation.comparison import experiments_needed, paired_ratios, summarise
from tests.support.metrics import metrics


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
