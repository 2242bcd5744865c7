"""A table of metrics whose values a test chooses."""

from itertools import product

import pandas as pd

from kohdesign.evaluation.claims import CLAIMED_CRITERIA


def metrics(error, seeds=1, rounds=4, studies=("toy",)):
    """Every criterion of the paper's claims in both modes, with `error(row)` as MSE and CRPS."""
    keys = ["study", "seed", "criterion", "mode", "round"]
    rows = product(studies, range(seeds), CLAIMED_CRITERIA, ("sde", "ade"), range(rounds + 1))
    frame = pd.DataFrame(rows, columns=keys)
    values = [float(error(row)) for row in frame.itertuples()]
    return frame.assign(mse=values, crps=values, coverage=0.9, width=1.0, model="constant")
