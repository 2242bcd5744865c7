import numpy as np
import pytest

from kohdesign.advice.parameters import Parameter
from kohdesign.report.advice.canvas import drawing, image
from kohdesign.report.advice.checks import pairs_figure
from kohdesign.study.schema.spec import Prior

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


def named(*columns, family="normal"):
    prior = Prior.model_validate({family: [1, 2]})
    return [Parameter(name, prior, draws) for name, draws in zip("abcdefgh", columns, strict=False)]


def test_the_figure_has_the_strongest_pair_first_and_six_at_most():
    draws = np.random.default_rng(4).normal(size=(5, 200))
    draws[4] = draws[1] + 0.1 * draws[4]
    with drawing():
        figure = pairs_figure(named(*np.exp(draws), family="lognormal"))
        image(figure)
    first = figure.axes[0]
    assert (len(figure.axes), first.get_xlabel(), first.get_ylabel()) == (6, "b", "e")
    assert pairs_figure(named(draws[0])) is None
