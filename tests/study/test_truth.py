"""The truth: a function or a table in place of the real process."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kohdesign import InputError


def test_first_measurements_have_the_truths_noise(load):
    truth = {"function": "real.py:f", "noise_sd": 0.5}
    field = load({"real.py": "f = lambda x: 2 * x"}, truth=truth, field={"maximin": 400}).field
    noise = field.outputs - 2 * field.inputs
    assert noise.std() == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(2 * 400))
    assert np.isnan(field.sd).all()


def test_a_truth_that_is_not_finite(load):
    truth = load({"real.py": "f = lambda x: 1 / x"}, truth="real.py:f").truth
    with pytest.raises(InputError, match="is not finite at x=0"):
        truth.values(np.array([[1.0], [0.0]]))


def test_a_truth_table_averages_replicates_and_interpolates(load):
    files = {"real.csv": "x,y\n0,0\n4,7\n4,9\n10,20\n"}
    study = load(files, truth="real.csv", field={"maximin": 3})
    assert_allclose(study.truth.values(np.array([[4.0], [7.0]])), [[8], [14]])
    assert sorted(study.field.inputs.ravel()) == [0, 4, 10]
    assert len(load(files, truth="real.csv", field={"maximin": 0}).field.inputs) == 0


def test_a_truth_table_in_two_inputs_reproduces_a_plane(load):
    files = {
        "real.csv": "x,w,y\n0,0,0\n10,0,10\n0,1,3\n10,1,13\n",
        "runs.csv": "x,w,t,y\n0,0,0,1\n10,1,1,2\n",
    }
    study = load(files, inputs={"x": [0, 10], "w": [0, 1]}, truth="real.csv", field=None)
    assert_allclose(study.truth.values(study.targets)[:, 0], study.targets @ [1, 3], atol=1e-9)
    assert "thin-plate spline" in study.notes[0]


def test_a_truth_table_that_is_too_short(refusal):
    assert "beyond the table's values" in refusal({"r.csv": "x,y\n0,0\n5,1\n"}, truth="r.csv")
    message = refusal({"r.csv": "x,y\n0,0\n10,1\n"}, truth="r.csv", field={"maximin": 3})
    assert "only 2 distinct settings" in message
