from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import kohdesign
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.screening.crashed_runs import exclude_crashed_runs
from kohdesign.model.choices import ModelChoices

CASE = Path(__file__).parents[2] / "cases" / "clean"


@pytest.mark.parametrize(
    ("change", "crashed"),
    [
        (lambda runs: runs.temp.mask(runs.index == 3, 0.0), True),
        (lambda runs: runs.temp.mask(runs.index == 3, 3.7e12), True),
        (lambda runs: runs.temp.mask(runs.index.isin([3, 9]), 50.0), True),
        (lambda runs: runs.temp.clip(lower=runs.temp.quantile(0.15)), False),
        (lambda runs: 1 / (runs.load - 0.97) ** 2, False),
        (lambda runs: runs.temp.round(), False),
    ],
    ids=["zero", "diverged", "a default", "a floor", "a pole", "rounded"],
)
def test_sentinels_are_told_from_what_a_simulator_really_does(change, crashed):
    runs = pd.read_csv(CASE / "simulations.csv")
    settings = yaml.safe_load((CASE / "study.yaml").read_text("utf-8"))
    changed = {"simulations": runs.assign(temp=change(runs))}
    study = kohdesign.build_study(settings | changed, base=CASE)
    choices, _ = exclude_crashed_runs(study, ModelChoices.of(study), fit_emulator)
    lost = set(study.runs.numbers - 1) - set(choices.runs(study.runs).numbers - 1)
    assert lost == (set(np.flatnonzero(change(runs) != runs.temp)) if crashed else set())
