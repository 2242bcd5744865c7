"""The benchmarks' literal baselines compute what the library does, or their ratios mean nothing."""

import pytest

from benchmarks import literal
from kohdesign.design.dopt import DOptimality
from kohdesign.design.mi import mutual_information
from tests.support import small


@pytest.mark.parametrize("outputs", [1, 2])
def test_literal_scores_equal_ours_after_two_selections(outputs):
    fit = small.scattered(small.study(outputs), count=4)
    posterior, problem = fit.posterior, small.problem(fit, standard_error=0.005)
    selected, candidate = problem.candidates[:2], problem.candidates[-1]

    def ours(criterion):
        built = criterion(problem)
        built.select(0)
        built.select(1)
        return float(built.scores(small.everything(fit)).value[-1])

    information = literal.mutual_information(
        posterior, problem.targets, selected, candidate, 40_000
    )
    assert information == pytest.approx(ours(mutual_information), abs=0.03)
    determinant = literal.d_optimality(posterior, selected, candidate)
    assert determinant == pytest.approx(ours(DOptimality), abs=1e-3)
