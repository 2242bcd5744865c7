"""Whole studies of curves."""

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.design.greedy import Greedy
from kohdesign.design.runs import choose_runs
from kohdesign.inference.fit import fit_study
from kohdesign.study.schema.catalogue import CRITERIA
from tests.support.creep import EXAMPLE, runs_table, settings

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


@pytest.mark.parametrize("emulate", [True, False])
def test_every_criterion_scores_whole_experiments(emulate):
    def change(field):
        others = pd.DataFrame({"load": [35, 75], "strain": [None, "failed"]})
        return pd.concat([field[field.load.isin([20, 30, 50])], others]).assign(day="a")

    simulator = {"function": EXAMPLE["simulate"], "runs": 20, "emulate": emulate}
    more = {"batch": "day", "draws": 32, "goal": {"match": {"strain": 0.01}, "at": 50}}
    study = kohdesign.build_study(settings(change, simulator=simulator, **more))
    fit, _ = fit_study(study, cached=True)
    design = study.spec.design.model_copy(update={"outer_samples": 64})
    for criterion in CRITERIA:
        greedy = Greedy(fit, criterion, design)
        first, second = (study.candidates[greedy.step().selected, 0] for _ in range(2))
        assert first != second
        assert not {first, second} & {20, 30, 35, 50, 75}
    if emulate:
        assert choose_runs(fit, 3).shape == (3, 3)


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
