"""The studies in tests/cases, with their truths."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.stats import norm

import kohdesign

CASES = Path(__file__).parents[1] / "cases"


def load(name, **tables):
    settings = yaml.safe_load((CASES / name / "study.yaml").read_text("utf-8"))
    return kohdesign.build_study(settings | tables, base=CASES / name)


def table(name, file="field"):
    return pd.read_csv(CASES / name / f"{file}.csv")


@cache
def fitted(name):
    return kohdesign.calibrate(load(name))


def scored(name, calibration=None):
    """The predictions, with the truth and the chance that a measurement falls in the interval."""
    truth = table(name, "truth")
    found = (calibration or fitted(name)).predict(truth)
    true, noise = (truth[f"{column}_{found['output'][0]}"] for column in ("true", "noise"))
    covered = norm.cdf(found["upper"], true, noise) - norm.cdf(found["lower"], true, noise)
    return found.assign(true=true, covered=covered)


def rmse(name, calibration=None):
    return np.sqrt(scored(name, calibration).eval("(mean - true) ** 2").mean())


def said(calibration, pattern):
    return [text for text in calibration.warnings if re.search(pattern, text)]
