"""A second goal needs only its own class: the batch, the words and the tables follow it."""

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.design.goals.goal import Forecast, Goal
from kohdesign.design.goals.registry import GOALS


class Cover(Goal):
    """The loss is the distance from the farthest candidate to an experiment, and is certain."""

    criterion, kind, column, noun = "maximin", "input", "distance", "gap"
    quantities = ("x",)

    def standing(self, quantity, loss):
        return f"The widest gap in {quantity} is {loss}."

    def realised(self, fit, truth, rmse):
        return self.forecast(fit, fit.study.candidates[:0]).now[0]

    def forecast(self, fit, chosen):
        settings, done = np.vstack([fit.study.field.inputs, chosen]), len(fit.study.field.inputs)
        gaps = np.minimum.accumulate(np.abs(fit.study.candidates.T - settings)).max(1)
        losses = gaps[done - 1 :, None, None]
        return Forecast(self, losses[0], losses)


@pytest.fixture(autouse=True)
def cover(monkeypatch):
    monkeypatch.setitem(GOALS, "predict", Cover)


@pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")
def test_another_goal_ends_the_batch_and_words_the_forecast(small, write, command, tmp_path):
    """The measurements end at 0.7, and only an experiment at 1 closes the gap beyond them."""
    result = command("suggest", write(small(criterion="maximin")), "--until", "x=0.15")
    assert (result.exit_code, result.stdout) == (0, "x,y\n1.0,\n")
    table = pd.read_csv(tmp_path / "next/forecast.csv")
    assert list(table) == ["experiments", "input", "distance", "lower", "upper"]
    assert table["distance"].tolist() == pytest.approx([0.3, 0.1])
    page = (tmp_path / "next/report.html").read_text("utf-8")
    assert "The widest gap in x is about 0.3" in page
    assert "should need 1 experiment" in page


def test_thresholds_are_named_by_the_goals_quantities(small, no_fitting):
    with pytest.raises(kohdesign.InputError, match="input 'y'"):
        kohdesign.suggest(kohdesign.build_study(small()), until={"y": 1})
