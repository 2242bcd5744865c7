"""Experiments saved against a rival, and forecasts against what followed."""

import numpy as np
import pandas as pd
import pytest

from kohdesign.evaluation.savings import forecast_checks, savings


def test_savings_count_the_experiments_that_reach_the_rivals_last_error():
    curves = {
        ("a", "mse"): [8, 3, 1, 1],
        ("a", "maximin"): [8, 6, 4, 2],
        ("b", "mse"): [8, 1, 1, 0.25],
        ("b", "maximin"): [8, 4, 3, 2],
        ("a", "mi"): [8, 8, 8, 4],
    }
    rows = [
        [study, "ade", "varying", criterion, seed, done, 5 + done, mse * 10**seed]
        for (study, criterion), errors in curves.items()
        for done, mse in enumerate(errors)
        for seed in range(3)
    ]
    columns = ["study", "mode", "model", "criterion", "seed", "round", "experiments", "mse"]
    table = savings(pd.DataFrame(rows, columns=columns), 3).set_index(["criterion", "study"])
    own = table.loc["mse"].loc[["a", "b", "(all)"]]
    assert list(own["experiments"]) == list(own["experiments_upper"]) == [7, 6, 13]
    assert list(own["rival_experiments"]) == [8, 8, 16]
    np.testing.assert_allclose(own["ratio"], [1 / 2, 1 / 8, 1 / 4])
    assert np.isnan(table.loc[("mi", "a"), "experiments"])


def test_forecasts_are_checked_against_their_range():
    rows = pd.DataFrame({"study": "a", "rmse": [0.5, 3, 3, 3, 9], "forecast": 2, "lower": 1})
    found = forecast_checks(rows.assign(upper=4)).iloc[0]
    assert list(found[["below", "held", "above", "ratio"]]) == pytest.approx([0.2, 0.6, 0.2, 1.5])
