"""A program's stored runs as the study is edited."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import qmc

from kohdesign import InputError, load_study
from kohdesign.advice.simulating import references
from kohdesign.study.load import study_files
from kohdesign.study.simulations.program_runs import make_run, planned_runs
from kohdesign.study.simulations.run_list import as_points
from kohdesign.study.simulations.simulated_runs import add_runs


def test_raising_lowering_reseeding_and_moving_repeat_nothing(bench):
    bench.command()
    bench.write(runs=9, study={"seed": 5})
    assert len(load_study(bench.study).runs.inputs) == 9
    bench.write(runs=3)
    bench.folder = bench.folder.rename(bench.folder.with_name("moved"))
    assert len(load_study(bench.folder / "study.yaml").runs.inputs) == 9
    assert len(set(bench.calls)) == len(bench.calls) == 9


@pytest.mark.parametrize(("first", "then"), [(20, 40), (200, 20)])
def test_a_changed_count_is_spread_better_than_chance(bench, first, then):
    parameters = {"t": {"uniform": [0, 1]}, "u": {"loguniform": [1, 1000]}}
    bench.write(runs=first, study={"parameters": parameters})
    planned_runs(references(bench.study), save=True)
    bench.write(runs=then, study={"parameters": parameters})
    sources = references(bench.study)
    unit = as_points(sources.spec, [run.setting for run in planned_runs(sources)])
    unit[:, 2] = np.log10(unit[:, 2]) / 3
    chance = np.random.default_rng(0).random((100, then, 3))
    assert len(unit) == then
    assert qmc.discrepancy(unit) < np.quantile([qmc.discrepancy(each) for each in chance], 0.1)
    apart = [qmc.geometric_discrepancy(each) for each in chance]
    assert qmc.geometric_discrepancy(unit) > np.quantile(apart, 0.9)


def test_a_changed_template_makes_new_runs_and_keeps_the_old(bench):
    bench.write(templates=["deck.in"], runs=3)
    bench.solver("print(open('deck.in').read())")
    for value, calls in (("1", 3), ("2", 6), ("1", 6)):
        (bench.folder / "deck.in").write_text(value)
        study = load_study(bench.study)
        assert (study.runs.outputs.ravel().tolist(), len(bench.calls)) == ([int(value)] * 3, calls)
    assert "3 runs" in study.notes[0] and "kept, but not used" in study.notes[0]
    assert {"deck.in", "solver.py"} <= {path.name for path in study_files(bench.study)}


def test_changed_ranges(bench):
    bench.command()
    bench.write(study={"inputs": {"x": [0, 2]}})
    assert "laid out for other ranges" in bench.command().stderr
    bench.write(study={"inputs": {"x": [0, 0.5]}})
    study = load_study(bench.study)
    assert (len(study.runs.inputs), len(bench.calls)) == (6, 9)
    assert study.runs.inputs.max() <= 0.5
    assert "3 runs lie outside" in study.notes[0]


def test_a_lost_plan_does_not_mislabel_the_runs(bench):
    bench.command()
    next(bench.runs.glob("*.json")).unlink()
    with pytest.raises(InputError, match="another setting"):
        load_study(bench.study, seed=1)


def test_runs_can_be_listed_and_then_made_one_by_one_at_once(bench):
    names = [run.folder.name for run in planned_runs(references(bench.study))]
    assert not bench.runs.exists()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: make_run(references(bench.study), name), sorted(names * 2)))
    assert len(load_study(bench.study).runs.inputs) == len(bench.calls) == 6


@pytest.mark.parametrize("simulator", [{}, {"command": None, "function": "model.py:f"}])
def test_added_runs_are_part_of_later_loads(bench, simulator):
    (bench.folder / "model.py").write_text("def f(x, t): return x * t")
    bench.write(runs=2, **simulator)
    add_runs(references(bench.study), np.array([[0.25, 1.5]]))
    add_runs(references(bench.study), np.array([[0.5, 2], [1, 1.25]]), jobs=2)
    with pytest.raises(InputError, match="outside"):
        add_runs(references(bench.study), np.array([[7, 1.5]]))
    bench.write(runs=3, **simulator)
    assert load_study(bench.study).runs.outputs[3:, 0].tolist() == [0.375, 1, 1.25]
    assert len(bench.calls) == (0 if simulator else 6)


def test_a_users_own_table_is_not_replaced(bench):
    bench.runs.mkdir()
    (bench.runs / "simulations.csv").write_text("mine")
    assert "is not kohdesign's" in bench.command().stderr
    assert ((bench.runs / "simulations.csv").read_text(), bench.calls) == ("mine", [])
