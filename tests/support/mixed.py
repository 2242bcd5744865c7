"""A study with inputs of every kind, some of whose experiments fail."""

import numpy as np
import pandas as pd

from kohdesign.study.load import build_study

KINDS = {
    "dose": {"log": [0.001, 100]},
    "solvent": {"levels": ["water", "hexane", "acetone"]},
    "plies": {"integer": [2, 8]},
    "heat": [20, 90],
}


def mixed(names, fails, count=24):
    """A study with some of KINDS as its inputs, whose experiments fail where `fails` says."""
    rng = np.random.default_rng(0)

    def table(rows):
        columns = {
            "dose": 10 ** rng.uniform(-3, 2, rows),
            "solvent": rng.choice(KINDS["solvent"]["levels"], rows),
            "plies": rng.integers(2, 9, rows),
            "heat": rng.uniform(20, 90, rows),
        }
        return pd.DataFrame(columns)[names].assign(y=rng.normal(size=rows))

    field = table(count)
    field["y"] = field.y.astype(object).mask(fails(field), "failed")
    return build_study(
        {
            "inputs": {name: KINDS[name] for name in names},
            "parameters": {"t": {"uniform": [0, 1]}},
            "outputs": ["y"],
            "simulations": table(20).assign(t=rng.random(20)),
            "field": field,
            "candidates": table(100)[names].drop_duplicates(),
            "targets": table(10)[names],
        }
    )
