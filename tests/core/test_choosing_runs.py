"""The split of the variance and the choice of runs, against plain dense computations."""

import re
from dataclasses import replace
from itertools import combinations
from math import factorial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch

from kohdesign.advice.checks import uncertainty
from kohdesign.advice.checks.uncertainty import SOURCES, variance_shares, where_to_work
from kohdesign.advice.request import check_runs
from kohdesign.base.errors import InputError
from kohdesign.design.runs import best_runs, choose_runs, weighted_pairs
from kohdesign.model.emulator import Emulator
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.study.load import build_study
from kohdesign.study.schema.simulator_spec import SimulatorSpec
from tests.core.test_feasibility import KINDS, mixed
from tests.support import small
from tests.support.dense import Dense, conditioned, correlation, output_covariance


def dense_variance_left(posterior, pairs, weights, added):
    """Each output's, relative to its runs' variance, with `added` among the runs."""
    study, values = posterior.model.study, Dense(posterior, 0).emulator
    points = np.vstack([np.hstack([study.runs.inputs, study.runs.parameters]), *added, pairs])
    between, is_run = output_covariance(values), np.arange(len(points)) < len(points) - len(pairs)
    covariance = np.kron(
        between, correlation(study.spec.model.emulator.kernel, points, points, values)
    )
    by_output = "nugget_sd" in values
    nugget = (
        np.diag(values["nugget_sd"] ** 2) if by_output else values["nugget_ratio"] ** 2 * between
    )
    covariance += np.kron(nugget, np.diag(is_run))
    known, wanted = (np.flatnonzero(np.tile(each, len(between))) for each in (is_run, ~is_run))
    left = conditioned(np.zeros(len(covariance)), covariance, known, 0 * known, wanted)[1]
    return np.diag(left) @ np.kron(1 / study.runs.outputs.var(0), weights)


@pytest.mark.parametrize(
    ("outputs", "emulator"),
    [(1, {}), (2, {"kernel": "matern52"}), (2, {"nugget_sd": {"u": 3, "v": 0.001}})],
)
def test_each_run_is_the_best_of_a_dense_search(outputs, emulator):
    posterior = small.scattered(small.study(outputs, model={"emulator": emulator}))
    pairs, weights = (each[::40] for each in weighted_pairs(posterior))
    added, taken = [pairs[0] + 0.01], np.zeros(len(pairs), bool)
    for row in best_runs(posterior.model.emulator, pairs, weights, 6, np.array(added)):
        left = [dense_variance_left(posterior, pairs, weights, [*added, each]) for each in pairs]
        assert row == pytest.approx(pairs[np.where(taken, np.inf, left).argmin()])
        added.append(row)
        taken |= (pairs == row).all(1)


def test_pending_runs_count_as_made():
    posterior = small.scattered(small.study())
    six = choose_runs(posterior, 6)
    assert choose_runs(posterior, 3, pending=six[:3]) == pytest.approx(six[3:])


def test_runs_go_to_both_modes_and_some_go_elsewhere():
    posterior = small.scattered(small.study(targets=30), count=40, spread=0.01)
    coordinates = posterior.draws.coordinates.clone()
    coordinates[:, 0] += torch.tensor([-1.0, 1.0]).repeat(20)
    s = choose_runs(small.at(posterior, coordinates), 60)[:, 2]
    near = np.abs(s[:, None] - [0.317, 1.683]) < 0.15
    assert (near[:10].sum(0) >= 3).all() and not near.any(1).all()


def test_runs_keep_to_the_kinds_and_the_prior():
    runs = choose_runs(small.scattered(mixed(list(KINDS), lambda rows: rows.heat > 80)), 12)
    assert set(runs[:, 1]) <= {0, 1, 2} and set(runs[:, 2]) <= set(range(2, 9))
    assert ((runs[:, 4] >= 0) & (runs[:, 4] <= 1)).all() and len(np.unique(runs, axis=0)) == 12


def test_a_study_without_inputs_or_without_parameters():
    runs = pd.DataFrame({"t": np.linspace(0, 1, 6), "y": np.linspace(0, 1, 6) ** 2})
    base = {"outputs": ["y"], "simulations": runs, "field": runs[1:3]}
    posterior = small.scattered(
        build_study(base | {"parameters": {"t": {"uniform": [0, 1]}}, "field": runs[1:3][["y"]]})
    )
    assert choose_runs(posterior, 3).shape == (3, 1)
    assert variance_shares(posterior).share.sum() == pytest.approx(1)
    points = {"candidates": {"grid": 3}, "targets": {"grid": 3}}
    posterior = small.scattered(build_study(base | points | {"inputs": {"t": [0, 1]}}))
    assert choose_runs(posterior, 1).tolist() == [[0.5]]
    assert variance_shares(posterior).share[1] == pytest.approx(0, abs=1e-9)
    with pytest.raises(InputError, match="only 1 of"):
        choose_runs(posterior, 2)


def test_runs_are_refused_without_an_emulator_or_a_sensible_count():
    study = small.study()
    with pytest.raises(InputError, match="emulate: false"):
        check_runs(replace(study, simulate=small.response), 3)
    for count in (-1, 501):
        with pytest.raises(InputError, match=f"not {count}"):
            check_runs(study, count)


@pytest.mark.parametrize("outputs", [1, 2])
def test_the_parts_are_the_shapley_values_of_the_dense_model(outputs):
    study = small.study(outputs)
    posterior = small.scattered(study, count=5)
    targets, dense = posterior.points(study.targets), Dense(posterior, 0)
    features = uncertainty.parameter_features(posterior, targets)
    process = posterior.model.process(posterior.draws.coordinates[:1])
    parts = uncertainty.variance_parts(process, posterior, targets, features)[0].flatten(1).numpy()

    # The measurements come first, then the targets, each by output.
    points, units = np.vstack([study.field.inputs, study.targets]), study.runs.outputs.std(0)
    index = np.arange(outputs * 9).reshape(outputs, 9)
    order, known = np.r_[index[:, :5].ravel(), index[:, 5:].ravel()], np.arange(5 * outputs)
    wanted, unit = np.arange(5 * outputs, 9 * outputs), np.repeat(units, 9)[order]
    gap = correlation(study.spec.model.discrepancy.kernel, points, points, dense.values)
    gap = np.kron(output_covariance(dense.values), gap)[np.ix_(order, order)]
    noise = np.diag(np.repeat(dense.values["noise_sd"] ** 2, 9)[order])
    response = np.array([Dense(posterior, k).given_runs(study.targets)[0] for k in range(5)])
    draws = posterior.model.priors.in_user_units(posterior.draws.coordinates)["parameters"]
    plane = np.column_stack([draws, np.ones(5)])
    slopes = np.linalg.lstsq(plane, response)[0]
    missed = response - plane @ slopes
    moved = slopes[:2].T * [4 / 12, 0.36] @ slopes[:2] + missed.T @ missed / 5
    sources = [dense.given_runs(study.targets)[1] - gap - noise, moved, gap]

    def left(unknown):
        total = noise + sum(sources[k] for k in unknown)
        return (
            np.diag(conditioned(0 * unit, total, known, 0 * known, wanted)[1]) / unit[wanted] ** 2
        )

    for source in range(3):
        others = [k for k in range(3) if k != source]
        expected = sum(
            factorial(size) * factorial(2 - size) / 6 * (left([*rest, source]) - left(rest))
            for size in range(3)
            for rest in combinations(others, size)
        )
        # The prior's sd comes from a sample.
        assert parts[source] == pytest.approx(expected, rel=0.03)


def test_the_shares_follow_what_is_unknown():
    def shares(study):
        table = variance_shares(small.scattered(study, count=20))
        assert (table.share >= 0).all()
        assert table.groupby("output").share.sum().tolist() == pytest.approx([1, 1])
        return table.set_index(["output", "source"]).share["u"]

    usual = shares(small.study(2, awkward=True))
    large = shares(small.study(2, awkward=True, model={"discrepancy": {"amplitude": {"u": 300}}}))
    assert large.discrepancy > 0.9 > usual.discrepancy
    study = small.study(2, awkward=True)
    assert shares(replace(study, runs=study.runs.select(np.arange(5)))).emulator > usual.emulator


@pytest.mark.parametrize(
    ("share", "simulator", "words"),
    [
        (0.05, {"function": "f.py:f"}, "spent in the laboratory: about 5%"),
        (0.8, None, "spent on the simulator: about 80%.*suggest --runs"),
        (0.8, {"command": ["solver"]}, "simulate --add"),
        (0.35, {"function": "f.py:f"}, "Both.*emulate: false"),
        (0.0, {"function": "f.py:f", "emulate": False}, "laboratory.*called directly"),
    ],
)
def test_the_advice_fits_the_share_and_the_simulator(share, simulator, words):
    table = pd.DataFrame({"output": "y", "source": SOURCES, "share": [share, 0, 1 - share]})
    spec = SimpleNamespace(simulator=simulator and SimulatorSpec(**simulator))
    assert re.search(words, where_to_work(table, SimpleNamespace(spec=spec)))


def test_a_stand_in_without_error_has_no_share(monkeypatch):
    posterior = small.scattered(small.study(2), count=10)
    emulator = posterior.model.emulator
    monkeypatch.setattr(emulator, "add_covariance", lambda *_: None)
    monkeypatch.setattr(emulator, "pointwise", lambda _: torch.zeros(()))
    table = variance_shares(posterior)
    assert table.share[table.source == "emulator"].tolist() == pytest.approx([0, 0], abs=1e-9)


def test_with_a_term_for_each_output_a_run_is_the_best_by_the_emulators_own_variance():
    study = small.study(2, model={"emulator": {"lengthscales": "separate"}})
    posterior = small.scattered(study)
    emulator = posterior.model.emulator
    pairs, weights = (each[::60] for each in weighted_pairs(posterior))

    def left(row):
        runs = study.runs.select(np.r_[:18, 0])
        runs.inputs[-1], runs.parameters[-1] = row[:2], row[2:]
        model = EmulatorModel(replace(study, runs=runs))
        more = Emulator(model, emulator.coordinates)
        parameters = torch.tensor(model.scaling.parameters.scaled(pairs[:, 2:]))
        variances = more.pointwise(more.at(posterior.points(pairs[:, :2]), parameters))
        return weights @ np.einsum("iikk->i", variances.numpy())

    assert len(emulator.terms) == 2
    (best,) = best_runs(emulator, pairs, weights, 1)
    assert best == pytest.approx(min(pairs, key=left))
