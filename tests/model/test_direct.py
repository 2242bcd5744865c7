import math
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kohdesign
from kohdesign.inference.fit import fit_model
from kohdesign.inference.marginal_likelihood import evidence
from kohdesign.inference.settings import Sampler
from tests.support.linear import (
    X,
    Y,
    direct,
    gram,
    log_likelihood,
    marginal,
    scattered,
)


def test_a_linear_simulator_called_directly_has_the_closed_form_posterior_and_evidence():
    study, model = direct({"x": X, "y": Y})
    posterior = fit_model(study).posterior
    mean, covariance = marginal(X)
    gain = np.linalg.solve(covariance, 0.25 * X)
    t = model.priors.in_user_units(posterior.draws.coordinates)["parameters"][:, 0]
    assert t.mean() == pytest.approx(2 + gain @ (Y - mean), abs=0.02)
    assert t.var() == pytest.approx(0.25 - 0.25 * gain @ X, rel=0.1)
    exact = stats.multivariate_normal(mean, covariance).logpdf(Y)
    assert evidence(model, robust=False).log_marginal_likelihood == pytest.approx(exact, abs=0.15)


def test_a_function_of_single_numbers_goes_by_rows_and_rules_out_where_it_fails():
    def root(x, t):
        return x * math.sqrt(t - 1.8) if x > 0 else 0.0

    simulator = {"function": root, "emulate": False, "runs": 20}
    study, model = direct({"x": X, "y": 0.05 * X}, simulator=simulator, draws=64)
    posterior = fit_model(study).posterior
    assert model.priors.in_user_units(posterior.draws.coordinates)["parameters"].min() >= 1.8


def test_a_function_that_mixes_its_rows_goes_by_rows():
    simulator = {"function": lambda x, t: np.max([t * x]), "emulate": False, "runs": 12}
    _, model = direct({"x": X, "y": Y}, simulator=simulator)
    z = scattered(model)
    assert log_likelihood(model, z) == pytest.approx(log_likelihood(direct({"x": X, "y": Y})[1], z))


def test_a_function_of_arrays_alone_that_mixes_its_rows_is_refused():
    simulator = {"function": lambda x, t: x * t / t.max(), "emulate": False, "runs": 12}
    with pytest.raises(kohdesign.InputError, match="depends on the other rows"):
        direct({"x": X, "y": Y}, simulator=simulator)


def test_dopt_without_an_emulator_is_the_closed_form():
    study, _ = direct({"x": X, "y": Y}, draws=16, candidates=pd.DataFrame({"x": [0.0, 0.6, 1.0]}))
    scores = kohdesign.suggest(study, 2, criterion="dopt", cache=False).scores
    first = scores.query("round == 1").sort_values("score")["x"].iloc[-1]
    for number, x, score in scores[["round", "x", "score"]].to_numpy():
        points = np.r_[X, [first][: int(number) - 1], x]
        covariance = gram(points, points) + 0.01 * np.eye(len(points))
        assert score == pytest.approx(
            np.log(points @ np.linalg.solve(covariance, points)), abs=1e-4
        )


def test_nuts_is_refused_without_an_emulator():
    study, _ = direct({"x": X, "y": Y})
    with pytest.raises(kohdesign.InputError, match="NUTS needs gradients"):
        fit_model(study, sampler=Sampler(method="nuts"))


def test_a_formula_leaves_the_callers_streams_alone(small, two_threads):
    """Calls of a simulator redirect them, which threads would do over each other."""
    x, streams = np.linspace(0, 1, 30), (sys.stdout, sys.stderr)
    field = pd.DataFrame({"x": x, "y": x})
    settings = small(simulations=None, simulator={"formula": "t * x"}, field=field)
    model = fit_model(kohdesign.build_study(settings | {"draws": 16})).posterior.model
    assert set(model.each(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}
    assert (sys.stdout, sys.stderr) == streams
