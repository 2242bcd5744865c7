"""The split of the variance into its sources, against plain dense computations."""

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
from kohdesign.study.schema.simulator_spec import SimulatorSpec
from tests.support import small
from tests.support.dense import Dense, conditioned, correlation, output_covariance


@pytest.mark.parametrize("outputs", [1, 2])
def test_the_parts_are_the_shapley_values_of_the_dense_model(outputs):
    study = small.study(outputs)
    fit = small.scattered(study, count=5)
    posterior = fit.posterior
    targets, dense = posterior.points(study.targets), Dense(fit, 0)
    features = uncertainty.parameter_features(posterior, targets)
    process = posterior.model.process(posterior.draws.coordinates[:1])
    parts = uncertainty.variance_parts(process, posterior, targets, features)[0].flatten(1).numpy()

    # The measurements come first, then the targets, each by output.
    points, units = np.vstack([study.field.inputs, study.targets]), study.runs.outputs.std(0)
    index = np.arange(outputs * 9).reshape(outputs, 9)
    order, known = np.r_[index[:, :5].ravel(), index[:, 5:].ravel()], np.arange(5 * outputs)
    wanted, unit = np.arange(5 * outputs, 9 * outputs), np.repeat(units, 9)[order]
    gap = correlation(fit.choices.discrepancy.kernel, points, points, dense.values)
    gap = np.kron(output_covariance(dense.values), gap)[np.ix_(order, order)]
    noise = np.diag(np.repeat(dense.values["noise_sd"] ** 2, 9)[order])
    response = np.array([Dense(fit, k).given_runs(study.targets)[0] for k in range(5)])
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
        table = variance_shares(small.scattered(study, count=20).posterior)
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
        (0.35, {"function": "f.py:f", "emulate": True}, "Both.*remove `emulate: true`"),
        (0.0, {"function": "f.py:f", "emulate": False}, "laboratory.*called directly"),
    ],
)
def test_the_advice_fits_the_share_and_the_simulator(share, simulator, words):
    table = pd.DataFrame({"output": "y", "source": SOURCES, "share": [share, 0, 1 - share]})
    spec = SimpleNamespace(simulator=simulator and SimulatorSpec(**simulator))
    study = SimpleNamespace(
        spec=spec, simulate=np.sin if share == 0 else None, surrogate_choice=None
    )
    assert re.search(words, where_to_work(table, study))


def test_a_surrogate_without_error_has_no_share(monkeypatch):
    posterior = small.scattered(small.study(2), count=10).posterior
    emulator = posterior.model.surrogate
    monkeypatch.setattr(emulator, "add_covariance", lambda *_: None)
    monkeypatch.setattr(emulator, "pointwise", lambda _: torch.zeros(()))
    table = variance_shares(posterior)
    assert table.share[table.source == "emulator"].tolist() == pytest.approx([0, 0], abs=1e-9)
