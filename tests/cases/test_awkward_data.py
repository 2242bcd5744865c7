"""Inputs that are easy to get wrong, from the tables to the written report."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")

TABLES = ("simulations", "field", "candidates", "targets")

# A failing example is not shrunk, which would take hundreds of fits.
few_examples = hypothesis_settings(
    phases=[Phase.generate], max_examples=5, deadline=None, derandomize=True, database=None
)


def assert_sound(advice, folder):
    assert np.isfinite(advice.scores["score"]).all()
    table = advice.predictions
    assert np.isfinite(table.drop(columns="output")).all(axis=None)
    assert ((table["process_sd"] >= 0) & (table["process_sd"] <= table["sd"])).all()
    assert (table["lower"] < table["upper"]).all()
    advice.save(folder)
    assert "<img" in (folder / "report.html").read_text(encoding="utf-8")


def twice(table):
    return pd.concat([table, table])


def in_units(settings, name, factor, offset=0.0):
    changed = dict(settings)
    for key in TABLES:
        if name in settings[key]:
            changed[key] = settings[key].assign(**{name: settings[key][name] * factor + offset})
    if name == "x":
        changed["inputs"] = {"x": [offset, factor + offset]}
    if name == "t":
        changed["parameters"] = {"t": {"uniform": [0.5 * factor + offset, 2 * factor + offset]}}
    return changed


def chosen_rows(advice):
    candidates = advice.study.candidates[:, 0].tolist()
    return [candidates.index(x) for x in advice.suggestions["x"]]


AWKWARD = {
    "duplicate runs": lambda s: {"simulations": twice(s["simulations"])},
    "candidates are targets": lambda s: {"targets": s["candidates"]},
    "duplicate targets": lambda s: {"targets": twice(s["targets"])},
    "identical replicates": lambda s: {"field": twice(twice(s["field"]))},
    "exact measurements": lambda s: {"field": s["field"].assign(y_sd=0)},
    "no noise at all": lambda s: {"model": {"noise_sd": 0}, "targets": s["candidates"]},
    "data on the simulator": lambda s: {
        "field": s["field"].assign(y=1.2 * np.sin(3 * s["field"]["x"]) + s["field"]["x"])
    },
    "a constant input": lambda s: (
        {"inputs": {"x": [0, 1], "c": [5, 5]}} | {key: s[key].assign(c=5) for key in TABLES}
    ),
    "a constant column": lambda s: (
        {"inputs": {"c": [0, 9], "x": [0, 1]}} | {key: s[key].assign(c=5) for key in TABLES}
    ),
    "a constant output": lambda s: {"simulations": s["simulations"].assign(y=1.5)},
    "one measurement": lambda s: {"field": s["field"].head(1)},
    "an empty table": lambda s: {"field": s["field"].head(0)},
    "no table": lambda s: {"field": None},
    "only pending rows": lambda s: {"field": s["field"].assign(y=np.nan)},
    "no parameters": lambda s: {"parameters": {}},
    "the last candidates": lambda s: {"candidates": s["candidates"].tail(2)},
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_give_sound_advice(small, advise, tmp_path, case):
    settings = small() | AWKWARD[case](small())
    assert np.isfinite(advise(settings, criterion="imspe").scores["score"]).all()
    assert_sound(advise(settings), tmp_path)


@pytest.mark.parametrize(
    "changes",
    [[("x", 1e6), ("y", 1e-6)], [("y", 1, 1e6)], [("x", 1, 1e6)], [("t", 1e-6)]],
    ids=str,
)
def test_extreme_units_give_the_same_design(small, advise, tmp_path, changes):
    settings = small()
    for change in changes:
        settings = in_units(settings, *change)
    advice = advise(settings, 3)
    assert chosen_rows(advice) == chosen_rows(advise(small(), 3))
    assert_sound(advice, tmp_path)


@pytest.mark.parametrize("criterion", ["mi", "imspe"])
def test_outputs_in_very_different_units_give_the_same_design(small, advise, criterion):
    settings = small(outputs=["y", "z"], criterion=criterion)
    for key in ("simulations", "field"):
        settings[key]["z"] = np.cos(2 * settings[key]["x"]) * settings[key].get("t", 1.2)
    plain, apart = advise(settings), advise(in_units(in_units(settings, "y", 1e-7), "z", 1e8))
    assert_frame_equal(apart.scores, plain.scores)
    assert np.allclose(apart.predictions["sd"] / ([1e-7, 1e8] * 6), plain.predictions["sd"])


units = st.tuples(st.floats(-6, 6), st.floats(-100, 100))


@few_examples
@given(x=units, t=units, y=units)
def test_any_units_give_the_same_design(small, advise, x, t, y):
    settings = small()
    for name, (power, shift) in {"x": x, "t": t, "y": y}.items():
        settings = in_units(settings, name, 10**power, shift * 10**power)
    advice, plain = advise(settings), advise(small())
    assert chosen_rows(advice) == chosen_rows(plain)
    assert np.allclose(advice.scores["score"], plain.scores["score"])
    assert np.allclose(advice.predictions["mean"] / 10 ** y[0] - y[1], plain.predictions["mean"])


@few_examples
@given(data=st.data())
def test_any_row_order_gives_the_same_design(small, advise, data):
    settings = small()
    pending = pd.DataFrame({"x": [0.2, 0.6]})
    replicate = settings["field"].head(1) + np.array([0, 0.03])
    settings["field"] = pd.concat([settings["field"], replicate, pending])
    orders = {key: data.draw(st.permutations(range(len(settings[key])))) for key in TABLES}
    advice = advise(settings | {key: settings[key].iloc[orders[key]] for key in TABLES})
    plain = advise(settings)
    assert_frame_equal(advice.suggestions, plain.suggestions)
    assert_frame_equal(advice.scores.sort_values(["round", "x"], ignore_index=True), plain.scores)


def test_a_failed_run_is_left_out_with_its_row_named(small, write, command, tmp_path):
    runs = small()["simulations"]
    without = command("suggest", write(small(simulations=runs.drop(4))), "--out", tmp_path / "a")
    runs.loc[4, "y"] = np.nan
    failed = command("suggest", write(small(simulations=runs)), "--out", tmp_path / "b")
    assert (failed.exit_code, without.exit_code) == (0, 0)
    assert "simulations.csv, row 6: left out" in failed.stderr
    assert (tmp_path / "a/scores.csv").read_bytes() == (tmp_path / "b/scores.csv").read_bytes()


def test_standard_deviations_are_known_exact_or_estimated(small, advise):
    # The discrepancy is so wide and short that each setting stands alone.
    discrepancy = {"scale": "constant", "amplitude": 100, "lengthscale": 0.001}
    field = pd.DataFrame({"x": [0.1, 0.5, 0.9], "y": [1, 2, 3], "y_sd": [0.9, 0, np.nan]})
    model = {"discrepancy": discrepancy, "noise_sd": {"uniform": [0.2, 0.3]}}
    advice = advise(small(field=field, model=model), 1)
    known, exact, estimated = advice.predict(field)["process_sd"]
    noise = advice.posterior["posterior"]["noise_sd"].to_numpy()
    assert known == pytest.approx(0.9, rel=0.01)
    assert exact < 0.01
    assert estimated == pytest.approx(np.sqrt(np.mean(noise**2)), rel=0.01)


@pytest.mark.parametrize(
    ("inputs", "where"), [([0, 1], "the declared range"), ([0, 2], "the range of the simulator")]
)
def test_a_measurement_outside_is_kept_with_a_warning(small, advise, inputs, where):
    far = pd.DataFrame({"x": [1.3], "y": [0.7], "y_sd": [0.001]})
    advice = advise(small(inputs={"x": inputs}, field=pd.concat([small()["field"], far])), 1)
    assert any(f"row 5: 'x' is outside {where}" in text for text in advice.warnings)
    assert advice.predict(far)["mean"].item() == pytest.approx(0.7, abs=0.005)
