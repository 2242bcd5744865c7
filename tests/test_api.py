"""The Python interface, from a study's settings to its tables."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import kohdesign
from kohdesign.advice.request import prepare
from kohdesign.report.advice.words import SCORE_MEANINGS
from kohdesign.study.schema.catalogue import CRITERIA, ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


def with_rows(settings, **columns):
    return settings | {"field": pd.concat([settings["field"], pd.DataFrame(columns)])}


def test_a_batch_takes_the_best_of_what_is_left_in_each_round(small, advise):
    advice = advise(small(), 3)
    assert list(advice.suggestions) == ["x", "y"]
    assert advice.suggestions["y"].isna().all()
    assert list(advice.scores)[:3] == ["round", "x", "score"]
    left = [0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 1.0]
    for number, chosen in enumerate(advice.suggestions["x"], 1):
        scores = advice.scores[advice.scores["round"] == number]
        assert scores["x"].tolist() == left
        assert scores.set_index("x")["score"].idxmax() == chosen
        left.remove(chosen)
    assert len(left) == 4


def test_predictions_follow_the_targets_and_the_formula_behind_the_data(small, advise):
    table = advise(small()).predictions
    assert list(table) == [
        "x",
        "output",
        "mean",
        "sd",
        "lower",
        "upper",
        "process_sd",
        "extrapolated",
    ]
    x = table["x"]
    assert x.tolist() == small()["targets"]["x"].tolist()
    truth = 1.2 * np.sin(3 * x) + x + 0.1 * x**2
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    assert (table["mean"] - truth)[x.between(0.1, 0.7)].abs().max() < 0.1
    assert ((table["process_sd"] > 0) & (table["process_sd"] < table["sd"])).all()


def test_predict_takes_tables_and_arrays_and_skips_no_row(small, advise):
    advice = advise(small())
    targets = small()["targets"]
    for given in (targets.assign(note="a"), targets.to_numpy(), targets["x"].tolist()):
        assert_frame_equal(advice.predict(given), advice.predictions)
    many = advice.predict(np.tile(targets["x"], 101))
    assert_frame_equal(many.tail(6).reset_index(drop=True), advice.predictions)
    for given, cause in (
        ([0.1, np.nan, 0.3], "row 2"),
        (pd.DataFrame({"z": [1]}), "'x'"),
        (np.ones((2, 3)), "shape"),
        ([], "no rows"),
    ):
        with pytest.raises(kohdesign.InputError, match=cause):
            advice.predict(given)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_every_criterion_gives_a_design_and_a_report(small, advise, criterion, tmp_path):
    advice = advise(
        small(**{"goal": {"maximize": "y"}} if criterion == "ei" else {}), criterion=criterion
    )
    first = advice.scores.query("round == 1").set_index("x")["score"]
    best = first.idxmin() if "Lower is better" in SCORE_MEANINGS[criterion] else first.idxmax()
    assert advice.suggestions["x"][0] == best
    advice.save(tmp_path)
    assert "The score " in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_estimator_and_the_seed_reach_the_scores(small, advise):
    scores = [advise(small(), 1, estimator=name).scores["score"] for name in ESTIMATORS]
    scores.append(advise(small(), 1, seed=1).scores["score"])
    assert len({tuple(each) for each in scores}) == len(scores)
    assert advise(small(seed=1), 1).scores["score"].equals(scores[-1])


def test_an_estimator_without_a_criterion_asks_for_mutual_information(small):
    def criterion(settings, **options):
        return prepare(kohdesign.build_study(settings), 1, **options).spec.criterion

    named = {"design": {"estimator": "naive"}}
    assert criterion(small()) == "mse"
    assert criterion(small(), estimator="naive") == criterion(small() | named) == "mi"
    assert criterion(small(), estimator="naive", criterion="imspe") == "imspe"
    assert criterion(small() | named | {"criterion": "mi_cx"}, estimator="fast") == "mi_cx"


@pytest.mark.parametrize("criterion", ["mse", "mi", "imspe", "maximin"])
def test_a_pending_experiment_counts_like_an_earlier_choice(small, advise, criterion):
    batch = advise(small(), criterion=criterion)
    first, second = batch.suggestions["x"]
    with pytest.warns(kohdesign.StudyWarning, match="1 pending experiment"):
        later = advise(with_rows(small(), x=[first]), 1, criterion=criterion)
    expected = batch.scores.query("round == 2")
    assert later.scores["x"].tolist() == expected["x"].tolist()
    noise = np.hypot(later.scores["score_error"], expected["score_error"].to_numpy()).fillna(0)
    assert (abs(later.scores["score"] - expected["score"].to_numpy()) <= 4 * noise + 1e-9).all()
    if criterion != "mi":
        assert later.suggestions["x"].tolist() == [second]


def test_measured_settings_come_back_only_with_repeats(small, advise):
    settings = with_rows(small(candidates=pd.DataFrame({"x": [0.1, 0.3, 0.9]})), x=[0.9])
    with pytest.raises(kohdesign.InputError, match="repeats"):
        advise(settings, 1)
    assert sorted(advise(settings, repeats=True).suggestions["x"]) == [0.1, 0.3]


def test_replicates_reveal_the_noise(small, advise):
    values = 1.72 + np.random.default_rng(1).normal(0, 0.1, 60)
    advice = advise(with_rows(small(), x=0.5, y=values), 1)
    noise = advice.posterior["posterior"]["noise_sd"].median().item()
    assert noise == pytest.approx(values.std(ddof=1), rel=0.15)


def test_a_partly_measured_row_informs_the_output_that_it_has(small, advise):
    settings = small(outputs=["y", "z"], model={"outliers": "keep"})
    settings["simulations"]["z"] = np.cos(2 * settings["simulations"]["x"])
    settings["field"]["z"] = np.cos(2 * settings["field"]["x"])
    settings["field"]["z_sd"] = 0.001
    advice = advise(with_rows(settings, x=[1.0], z=[-0.3], z_sd=[0.001]), 1)
    at_end = advice.predict([1.0]).set_index("output")
    assert at_end.loc["z", "mean"] == pytest.approx(-0.3, abs=0.005)
    assert at_end.loc["y", "process_sd"] > 10 * at_end.loc["z", "process_sd"]
    assert 1.0 not in advice.scores["x"].tolist()
    assert advice.predictions["output"].tolist() == ["y", "z"] * 6


def test_costs_turn_the_choice_to_gain_per_cost(small, advise):
    free = advise(small(), 1)
    best = free.suggestions["x"][0]
    candidates = small()["candidates"]
    candidates["cost"] = np.where(candidates["x"] == best, 1000.0, 2.0)
    priced = advise(small(candidates=candidates), 1)
    scores = priced.scores.set_index("x")
    assert list(scores) == ["round", "score", "score_error", "cost", "gain_per_cost"]
    assert scores["score"].tolist() == free.scores["score"].tolist()
    assert np.allclose(scores["gain_per_cost"], scores["score"] / scores["cost"])
    assert priced.suggestions["x"][0] == scores["score"].drop(best).idxmax()


def test_an_input_named_like_an_extra_column_keeps_its_values(small, advise):
    settings = small(inputs={"score_error": [0, 1]})
    for key in ("simulations", "field", "candidates", "targets"):
        settings[key] = settings[key].rename(columns={"x": "score_error"})
    renamed = advise(settings).scores.rename(columns={"input_score_error": "x"})
    assert_frame_equal(renamed, advise(small()).scores)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n": 0}, "at least 1"),
        ({"n": 1.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"criterion": "imse"}, "nearest is 'imspe'"),
        ({"estimator": "quick"}, "unknown estimator"),
        ({"device": "gpu"}, "unknown device"),
    ],
)
def test_bad_arguments_are_refused_before_fitting(small, advise, no_fitting, options, cause):
    with pytest.raises(kohdesign.InputError, match=cause):
        advise(small(), **options)


def test_a_mapping_is_pointed_to_build_study(small):
    with pytest.raises(kohdesign.InputError, match="build_study"):
        kohdesign.suggest(small())


def test_the_public_names_exist_and_no_others_are_made_up():
    assert all(hasattr(kohdesign, name) for name in kohdesign.__all__)
    assert not hasattr(kohdesign, "sugest")


HOST = """
import pickle, random, sys, warnings
import matplotlib, numpy, torch
import kohdesign
from kohdesign.report.advice.words import SCORE_MEANINGS

matplotlib.use("pdf")
matplotlib.rcParams.update({"text.usetex": True, "font.size": 30})
def state():
    generators = random.getstate(), numpy.random.get_state(), torch.get_rng_state().tolist()
    torch_settings = torch.get_num_threads(), torch.get_default_dtype(), torch.is_grad_enabled()
    return pickle.dumps(generators), torch_settings, dict(matplotlib.rcParams), warnings.showwarning
before = state()
kohdesign.suggest(sys.argv[1], cache=False).save(sys.argv[2])
assert state() == before
print(sorted({"arviz", "seaborn", "pyro", "matplotlib.pyplot"} & set(sys.modules)))
"""


def test_the_host_process_is_left_alone_and_slow_imports_avoided(small, write, python, tmp_path):
    result = python(HOST, write(small()), tmp_path / "out")
    assert result.stdout == "[]\n", result.stderr
