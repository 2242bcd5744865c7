import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.study.curve_loops import about_loops, is_loop

OUT = np.linspace(0, 1, 30)
CYCLE = np.linspace(0, 6 * np.pi, 400)


def share_called_loops(make):
    rng = np.random.default_rng(0)
    found = [make(rng) for _ in range(40)]
    return np.mean([is_loop(x, y + rng.normal(0, 0.01, len(y))) for x, y in found])


def out_and_back(out, back, gap=0.1):
    return np.append(out, back), np.append(out, back - gap)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: out_and_back(OUT, OUT[::-1]),
        lambda rng: out_and_back(OUT[::-1], OUT[1:]),
        lambda rng: out_and_back(OUT, OUT[:18:-1]),
        lambda rng: out_and_back(OUT[::6], OUT[::6][-2::-1]),
        lambda rng: (np.sin(CYCLE) + rng.normal(0, 0.02, 400), np.sin(CYCLE - 0.3)),
    ],
    ids=["whole", "downwards", "part of the way back", "nine points", "noisy cycles"],
)
def test_a_loop_is_found(make):
    assert share_called_loops(make) == 1


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: (x := rng.permutation(OUT), np.sin(9 * x)),
        lambda rng: (x := rng.permutation(OUT[::3]), np.sin(9 * x)),
        lambda rng: (OUT + rng.normal(0, 0.02, 30), OUT),
        lambda rng: out_and_back(OUT, OUT),
        lambda rng: out_and_back(OUT, OUT[::-1], gap=0),
        lambda rng: out_and_back(OUT[15:], OUT[14::-1]),
    ],
    ids=["shuffled", "few shuffled", "jitter", "second curve", "same path", "from the middle"],
)
def test_other_disorder_is_no_loop(make):
    assert share_called_loops(make) <= 0.025


def test_a_loop_in_one_output_of_the_runs_is_named():
    s, y = out_and_back(OUT, OUT[::-1])
    runs = pd.concat(pd.DataFrame({"a": a, "s": s, "z": a * s, "y": a * y}) for a in (1, 2))
    settings = {"parameters": {"a": {"uniform": [1, 2]}}, "outputs": ["z", "y"]}
    settings |= {"curve": {"along": "s", "range": [0, 1]}, "simulations": runs}
    (concern,) = about_loops(kohdesign.build_study(settings))
    assert "rows 1, 61: 's' goes out and turns back" in concern.text
