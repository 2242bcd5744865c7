"""Rows pasted twice, and replicates that happen to be equal."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.tables import of_frame


def test_pasted_rows_are_named_and_counted_once(case):
    study = case("pasted-twice")
    assert study.field.numbers.tolist() == list(range(2, 16))
    [note] = [note for note in study.notes if "pasted twice" in note]
    assert "field.csv, rows 16, 17, 18" in note
    assert "field.csv, rows 2, 3, 4" in note
    assert len(case("pasted-twice", model={"outliers": "keep"}).field.inputs) == 17


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
def test_honest_replicates_are_seldom_taken_for_copies(step):
    x = np.repeat(np.arange(1, 9), 3)
    noise = np.random.default_rng(0).normal(0, 0.3, (100, len(x)))
    readings = np.round(np.round((2 * x + noise) / step) * step, 2)
    kept = [len(of_frame({"x": x, "y": y}).field.inputs) for y in readings]
    assert np.mean(np.array(kept) < len(x)) <= 0.05


def test_a_pasted_block_is_found_among_honest_replicates():
    x = np.repeat(np.arange(1, 9), 5)
    y = np.round(2 * x + np.random.default_rng(0).normal(0, 0.3, len(x)), 2)
    study = of_frame({"x": [*x, *x[3:8]], "y": [*y, *y[3:8]]})
    assert study.field.numbers.tolist() == list(range(1, 41))


def test_equal_readings_of_a_coarse_instrument_do_not_say_that_there_is_no_noise():
    study = of_frame({"x": [1, 1, 5, 5, 9, 9], "y": [10, 10, 25, 25, 30, 30]})
    assert_array_equal(study.field.sd[:, 0], [np.nan, 2.5] * 3)
