"""Curves through the command and the API."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import kohdesign
from kohdesign.advice.calibration import fit_study
from kohdesign.design.greedy import Greedy
from kohdesign.design.runs import choose_runs
from kohdesign.inference.screening.slips import about_slips, views_of_cells
from kohdesign.study.schema.catalogue import CRITERIA

ROOT = Path(__file__).parents[2]
EXAMPLE = runpy.run_path(ROOT / "examples/creep/make_files.py")


def settings(change=lambda field: field, **more):
    rng, hours = np.random.default_rng(0), np.linspace(0, 100, 5)
    field = pd.DataFrame(
        [(load, t) for load in range(20, 81, 10) for t in hours], columns=["load", "hours"]
    )
    field["strain"] = EXAMPLE["reality"](**field) + rng.normal(0, 2e-4, len(field))
    given = yaml.safe_load((ROOT / "examples/creep/study.yaml").read_text())
    given["parameters"]["fluidity"] = {"loguniform": [2e-5, 2e-4]}
    simulator = {"function": EXAMPLE["simulate"], "runs": 20}
    return given | {"simulator": simulator, "field": change(field), "draws": 64} | more


def wrong_gain(field):
    return 1.6 * field.strain


def wrong_shape(field):
    return field.strain + 0.01 * np.cos(field.hours / 32)


def test_a_wrong_gain_is_named_on_a_log_scale_where_it_could_be_a_real_bump():
    def change(field):
        return field.assign(strain=field.strain.mask(field.load == 50, wrong_gain(field)))

    outputs = {"strain": {"transform": "log"}}
    study = kohdesign.build_study(settings(change, draws=128, outputs=outputs))
    _, posterior, _ = fit_study(study, cached=True)
    (concern,) = about_slips(posterior.model.study, views_of_cells(posterior))
    assert "row 16: the curve of 'strain'" in concern.text


@pytest.mark.parametrize(("wrong", "seed"), [(wrong_gain, 0), (wrong_shape, 0), (wrong_shape, 1)])
def test_a_suspect_curve_is_named_and_does_not_bend_the_fit(wrong, seed):
    def change(field):
        return field.assign(strain=field.strain.mask(field.load == 50, wrong(field)))

    study = kohdesign.build_study(settings(change, draws=128, seed=seed))
    _, posterior, _ = fit_study(study, cached=True)
    (concern,) = about_slips(posterior.model.study, views_of_cells(posterior))
    assert "row 16: the curve of 'strain'" in concern.text
    points = np.array([[45.0, 0.0], [55.0, 100.0]])
    mean = posterior.model.scaling.outputs.user(posterior.mean(posterior.points(points)).numpy())
    assert mean[:, 0] == pytest.approx(EXAMPLE["reality"](*points.T), abs=0.002)


@pytest.mark.parametrize("emulate", [True, False])
def test_every_criterion_scores_whole_experiments(emulate):
    def change(field):
        others = pd.DataFrame({"load": [35, 75], "strain": [None, "failed"]})
        return pd.concat([field[field.load.isin([20, 30, 50])], others]).assign(day="a")

    simulator = {"function": EXAMPLE["simulate"], "runs": 20, "emulate": emulate}
    study = kohdesign.build_study(settings(change, simulator=simulator, batch="day", draws=32))
    _, posterior, _ = fit_study(study, cached=True)
    design = study.spec.design.model_copy(update={"outer_samples": 64})
    for criterion in CRITERIA:
        greedy = Greedy(posterior, criterion, design)
        first, second = (study.candidates[greedy.step().selected, 0] for _ in range(2))
        assert first != second
        assert not {first, second} & {20, 30, 35, 50, 75}
    if emulate:
        assert choose_runs(posterior, 3).shape == (3, 3)


def test_one_shot_needs_neither_inputs_nor_candidates(tmp_path):
    def simulate(stiffness, fluidity, hours):
        return EXAMPLE["simulate"](40, stiffness, fluidity, hours)

    given = settings(lambda field: field[field.load == 40].drop(columns="load"), simulator=simulate)
    for key in ("inputs", "candidates", "targets"):
        del given[key]
    calibration = kohdesign.calibrate(kohdesign.build_study(given))
    found = calibration.predict(pd.DataFrame({"hours": [60, 10]}))
    assert found["mean"].tolist() == pytest.approx(EXAMPLE["reality"](40, found["hours"]), rel=0.05)
    calibration.save(tmp_path)
    assert len(pd.read_csv(tmp_path / "predictions.csv")) == 50


def screened(given):
    _, posterior, found = fit_study(kohdesign.build_study(given | {"draws": 16}), cached=True)
    return posterior, [concern.text for concern in found]


def runs_table():
    rng, hours = np.random.default_rng(1), np.linspace(0, 100, 11)
    design = rng.uniform([20, 1500, 2e-5], [80, 3500, 2e-4], (20, 3))
    runs = pd.DataFrame([(*row, t) for row in design for t in hours])
    runs.columns = ["load", "stiffness", "fluidity", "hours"]
    return runs.assign(strain=EXAMPLE["simulate"](**runs))


def test_curves_that_stop_early_are_neither_slips_nor_crashes():
    given = settings(lambda field: field.query("load != 80 or hours < 20"), simulator=None)
    posterior, said = screened(given | {"simulations": runs_table().drop(index=range(2, 11))})
    assert not posterior.model.study.field.doubt.any()
    assert not [text for text in said if "row" in text]


def test_codes_within_curves_are_left_out_point_by_point():
    runs = runs_table()
    runs.loc[[20, 21], "strain"] = -999
    given = settings(
        lambda field: field.assign(strain=field.strain.mask(field.index.isin([7, 8]), -999))
    )
    posterior, said = screened(given | {"simulator": None, "simulations": runs})
    assert sum("-999 at" in text for text in said) == 2
    assert (len(posterior.observations), len(posterior.model.study.runs.outputs)) == (33, 20)


@pytest.mark.parametrize("emulate", [True, False])
def test_curves_need_no_measurements(emulate):
    simulator = {"function": EXAMPLE["simulate"], "runs": 20, "emulate": emulate}
    study = kohdesign.build_study(settings(field=None, simulator=simulator, draws=16))
    assert len(kohdesign.suggest(study, criterion="imspe").suggestions) == 1


def test_outputs_may_each_have_their_own_positions_in_the_runs():
    runs = runs_table()
    even = runs.hours % 20 == 0
    runs = runs.assign(twice=(2 * runs.strain).mask(even), strain=runs.strain.where(even))
    given = settings(lambda field: field.assign(twice=np.nan), simulator=None, simulations=runs)
    found = kohdesign.calibrate(
        kohdesign.build_study(given | {"outputs": ["strain", "twice"], "draws": 16})
    )
    assert any("no measurement of 'twice'" in text for text in found.warnings)
    once, twice = found.predict([[50, 50]])["mean"]
    assert twice == pytest.approx(2 * once, rel=0.3)


def long_curve(**columns):
    hours = np.linspace(0, 100, 400)
    strain = EXAMPLE["reality"](50, hours) + np.random.default_rng(0).normal(0, 4e-4, 400)
    return pd.DataFrame({"load": 50, "hours": hours, "strain": strain, **columns})


def test_a_curve_at_its_bound_does_not_crush_the_noise():
    field = long_curve().assign(strain=lambda curve: curve.strain.clip(upper=0.028))
    outputs = {"strain": {"bounds": [None, 0.028], "transform": "none"}}
    posterior, _ = screened(settings(field=field, outputs=outputs))
    noise = posterior.model.priors.in_user_units(posterior.draws.coordinates)["noise_sd"]
    assert np.median(noise) == pytest.approx(4e-4, rel=0.3)


def test_a_curves_standard_deviations_are_held_against_its_scatter():
    for sd, told in ((4e-4, False), (4e-5, True)):
        _, said = screened(settings(field=long_curve(strain_sd=sd)))
        assert any("look too small" in text for text in said) == told
