"""Simulation-based calibration of each sampler, on the models of the shipped studies."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Tables, shipped
from kohdesign.evaluation.ranks import rank_of_truth, uniformity
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.settings import Sampler
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model

SMC, NUTS = Sampler(), Sampler(method="nuts", chains=1, warmup=30, max_tree_depth=5)
MEASUREMENTS = 10
# Study, discrepancy's scale, sampler, draws, measurements that arrive singly, repeats.
CASES = [
    ("toy", "constant", SMC, 256, 0, 300),
    ("toy", "varying", SMC, 256, 0, 300),
    ("toy", "varying", SMC, 256, 5, 100),
    ("jakstat", "varying", SMC, 256, 0, 100),
    ("park", "varying", SMC, 256, 0, 100),
    ("stationary", "constant", NUTS, 40, 0, 50),
]


def run(data: Path) -> Tables:
    rows = []
    for study_name, scale, sampler, draws, updates, repeats in CASES:
        overrides = {"field": {"maximin": MEASUREMENTS}, "model": {"discrepancy": {"scale": scale}}}
        name, study = shipped(study_name, data, **overrides)
        choices = ModelChoices.of(study)
        model = Model(study.spec, study.field, choices, fit_emulator(study, choices).surrogate)
        ranks = np.array(
            [rank_of_truth(model, sampler, draws, updates, 0, k) for k in range(repeats)]
        )
        p_values, inside = uniformity(ranks), np.abs(ranks - 0.5) < 0.45
        how = "NUTS" if sampler is NUTS else f"SMC, then {updates} updates" if updates else "SMC"
        adjusted = min(1.0, float(p_values.min() * p_values.size))
        rows.append([name, scale, how, repeats, ranks.shape[1], f"{inside.mean():.1%}", adjusted])
    columns = ["study", "scale", "sampler", "repeats", "quantities", "in the central 90%", "p"]
    title = "Uniformity of the ranks; p is the smallest of all tests, times their number"
    yield title, pd.DataFrame(rows, columns=columns)
