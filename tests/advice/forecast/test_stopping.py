"""The stopping rule's options, and their refusal before any fitting."""

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.advice.forecast.stopping import typed_thresholds

COSTS = pd.DataFrame({"x": np.arange(11) / 10, "cost": [0.1] * 3 + [0.4] * 8})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--until", "0"], "positive"),
        (["--until", "nan"], "positive"),
        (["--until", "0,5"], "'0,5'"),
        (["--until", "z=1"], "'z'"),
        (["--until", "1", "--until", "y=1"], "once for each"),
        (["--until", "1", "-n", "0"], "at least 1"),
        (["--budget", "-1"], "positive"),
        (["--budget", "0.05"], "costs 0.1"),
    ],
)
def test_a_bad_rule_is_refused_before_the_fit(small, write, command, no_fitting, options, cause):
    result = command("suggest", write(small(candidates=COSTS)), *options)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_a_budget_needs_costs(small, no_fitting):
    with pytest.raises(kohdesign.InputError, match="`cost`"):
        kohdesign.suggest(kohdesign.build_study(small()), budget=5)


def test_an_outputs_name_may_hold_an_equals_sign():
    assert typed_thresholds(["T at x=0 = 2", "y=1e-3"]) == {"T at x=0": 2, "y": 0.001}
