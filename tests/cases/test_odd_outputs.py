"""Studies whose output or noise is not the plain Gaussian kind."""

import re

import numpy as np
import pytest
from scipy.stats import poisson

import kohdesign
from tests.support.cases import fitted, load, rmse, said, table

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


def predicted(name):
    truth = table(name, "truth")
    found = fitted(name).predict(truth)
    return found.assign(true=truth[found["output"][0]])


def test_six_decades_keep_their_relative_accuracy():
    found = predicted("six-decades")
    assert (found.upper / found.lower).max() < 2
    assert found.true.between(found.lower, found.upper).mean() > 0.9
    assert "does not help" not in " ".join(
        [fitted("six-decades").verdict, *fitted("six-decades").warnings]
    )


def test_pass_or_fail_is_named_and_no_slip_is_claimed():
    assert said(fitted("pass-fail"), "0 or 1.*not supported")
    assert not said(fitted("pass-fail"), "slip|swapped")
    assert fitted("pass-fail").verdict.startswith("Do not trust")


def test_the_noise_of_counts_grows_with_their_level():
    found = predicted("counts")
    held = poisson.cdf(found.upper, found.true) - poisson.cdf(np.ceil(found.lower) - 1, found.true)
    assert min(held.mean(), held[found.true > 20].mean()) >= 0.9
    assert found.lower.min() == 0
    assert not said(fitted("counts"), "slip")


def test_what_is_never_negative_is_not_predicted_so():
    found = predicted("dead-zone")
    assert found.lower.min() == 0 and found["mean"].min() >= 0
    assert np.sqrt(np.mean((found["mean"] - found.true) ** 2)) < 0.1 * found.true.std()


def test_two_like_values_that_both_stray_are_not_called_swapped():
    assert not said(fitted("dead-zone"), "swapped")


def test_drift_is_named_with_its_size_and_not_when_the_rows_are_shuffled():
    (text,) = said(fitted("drift"), "follow the order of the rows")
    assert float(re.search(r"about (\S+) higher", text)[1]) == pytest.approx(1.5, rel=0.25)
    assert "can be trusted" not in fitted("drift").verdict
    shuffled = load("drift", field=table("drift").sample(frac=1, random_state=0), draws=64)
    assert not said(kohdesign.calibrate(shuffled), "order of the rows")


def test_a_wrapped_angle_is_named_and_more_runs_are_not_advised():
    assert said(fitted("wrapped-output"), "jumps by 360.*Unwrap")
    assert not said(fitted("wrapped-output"), "Add simulator runs")
    assert fitted("wrapped-output").verdict.startswith("Do not trust")


@pytest.mark.parametrize("rows", [[8, 11], [7, 13], [9, 10]])
def test_swapped_values_are_both_named_and_do_not_bend_the_fit(rows):
    field = table("clean")
    field.loc[rows, "temp"] = field.temp[rows[::-1]].to_numpy()
    found = kohdesign.calibrate(load("clean", field=field, draws=128))
    (text,) = found.warnings
    assert re.search(rf"rows {rows[0] + 1}, {rows[1] + 1}: .*swapped", text)
    assert rmse("clean", found) < 1.5 * rmse("clean")
