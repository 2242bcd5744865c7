"""The choice of simulator runs, against plain dense computations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from kohdesign.advice.checks.uncertainty import variance_shares
from kohdesign.advice.request import prepare_runs
from kohdesign.base.errors import InputError
from kohdesign.design.runs import best_runs, choose_runs, weighted_pairs
from kohdesign.model.emulator import Emulator
from kohdesign.study.load import build_study
from tests.support import small
from tests.support.dense import Dense, conditioned, correlation, output_covariance
from tests.support.mixed import KINDS, mixed


def dense_variance_left(fit, pairs, weights, added):
    """Each output's, relative to its runs' variance, with `added` among the runs."""
    study, values = fit.screened, Dense(fit, 0).emulator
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
    fit = small.scattered(small.study(outputs, model={"emulator": emulator}))
    pairs, weights = (each[::40] for each in weighted_pairs(fit))
    added, taken = [pairs[0] + 0.01], np.zeros(len(pairs), bool)
    for row in best_runs(fit.emulator.surrogate, pairs, weights, 6, np.array(added)):
        left = [dense_variance_left(fit, pairs, weights, [*added, each]) for each in pairs]
        assert row == pytest.approx(pairs[np.where(taken, np.inf, left).argmin()])
        added.append(row)
        taken |= (pairs == row).all(1)


def test_pending_runs_count_as_made():
    fit = small.scattered(small.study())
    six = choose_runs(fit, 6)
    assert choose_runs(
        replace(fit, study=replace(fit.study, pending_runs=six[:3])), 3
    ) == pytest.approx(six[3:])


def test_runs_go_to_both_modes_and_some_go_elsewhere():
    fit = small.scattered(small.study(targets=30), count=40, spread=0.01)
    coordinates = fit.posterior.draws.coordinates.clone()
    coordinates[:, 0] += torch.tensor([-1.0, 1.0]).repeat(20)
    s = choose_runs(small.at(fit, coordinates), 60)[:, 2]
    near = np.abs(s[:, None] - [0.317, 1.683]) < 0.15
    assert (near[:10].sum(0) >= 3).all() and not near.any(1).all()


def test_runs_keep_to_the_kinds_and_the_prior():
    runs = choose_runs(small.scattered(mixed(list(KINDS), lambda rows: rows.heat > 80)), 12)
    assert set(runs[:, 1]) <= {0, 1, 2} and set(runs[:, 2]) <= set(range(2, 9))
    assert ((runs[:, 4] >= 0) & (runs[:, 4] <= 1)).all() and len(np.unique(runs, axis=0)) == 12


def test_runs_are_refused_without_an_emulator_or_a_sensible_count():
    study = small.study()
    with pytest.raises(InputError, match="emulate: false"):
        prepare_runs(replace(study, simulate=small.response), 3)
    for count in (-1, 501):
        with pytest.raises(InputError, match=f"not {count}"):
            prepare_runs(study, count)


def test_a_study_without_inputs_or_without_parameters():
    runs = pd.DataFrame({"t": np.linspace(0, 1, 6), "y": np.linspace(0, 1, 6) ** 2})
    base = {"outputs": ["y"], "simulations": runs, "field": runs[1:3]}
    fit = small.scattered(
        build_study(base | {"parameters": {"t": {"uniform": [0, 1]}}, "field": runs[1:3][["y"]]})
    )
    assert choose_runs(fit, 3).shape == (3, 1)
    assert variance_shares(fit.posterior).share.sum() == pytest.approx(1)
    points = {"candidates": {"grid": 3}, "targets": {"grid": 3}}
    fit = small.scattered(build_study(base | points | {"inputs": {"t": [0, 1]}}))
    assert choose_runs(fit, 1).tolist() == [[0.5]]
    assert variance_shares(fit.posterior).share[1] == pytest.approx(0, abs=1e-9)
    with pytest.raises(InputError, match="only 1 of"):
        choose_runs(fit, 2)


def test_with_a_term_for_each_output_a_run_is_the_best_by_the_emulators_own_variance():
    study = small.study(2, model={"emulator": {"lengthscales": "separate"}})
    fit = small.scattered(study)
    emulator = fit.emulator.surrogate
    pairs, weights = (each[::60] for each in weighted_pairs(fit))

    def left(row):
        runs = study.runs.select(np.r_[:18, 0])
        runs.inputs[-1], runs.parameters[-1] = row[:2], row[2:]
        model = small.scattered(replace(study, runs=runs)).emulator.model
        more = Emulator(model, emulator.coordinates)
        parameters = torch.tensor(model.scaling.parameters.scaled(pairs[:, 2:]))
        variances = more.pointwise(more.at(fit.posterior.points(pairs[:, :2]), parameters))
        return weights @ np.einsum("iikk->i", variances.numpy())

    assert len(emulator.terms) == 2
    (best,) = best_runs(emulator, pairs, weights, 1)
    assert best == pytest.approx(min(pairs, key=left))
