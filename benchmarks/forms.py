"""Each form of a varying amplitude under MI and IMSPE, on the development seeds."""

from itertools import product
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.common import ROOT, ROUNDS, Tables, shipped
from kohdesign.evaluation.campaign import run_campaign
from kohdesign.evaluation.comparison import paired_ratios
from kohdesign.evaluation.metrics import round_metrics
from kohdesign.inference.emulator_fit import BY_SMC
from kohdesign.inference.fit import fit_model
from kohdesign.model.amplitude import FORMS

SEEDS = range(100, 106)


def run(data: Path) -> Tables:
    preset = yaml.safe_load((ROOT / "config.yaml").read_text("utf-8"))["presets"]["replicated"]
    methods = [("constant", "mi_cx"), *product(FORMS, ("mi", "imspe"))]
    frames = []
    for listed, seed, (form, criterion) in product(preset["studies"], SEEDS, methods):
        discrepancy = {"scale": "varying", "form": form} if form in FORMS else {"scale": form}
        settings = {key: preset[key] for key in ("draws", "design")}
        name, study = shipped(
            listed, data, seed=seed, model={"discrepancy": discrepancy}, **settings
        )
        campaign = run_campaign(
            fit_model(study), criterion, "ade", ROUNDS, BY_SMC, study.spec.design
        )
        labels = {"study": name, "seed": seed, "model": form, "criterion": criterion}
        frames.append(round_metrics(campaign).to_dataframe().reset_index().assign(**labels))
    ratios = paired_ratios(pd.concat(frames).assign(mode="ade"), ROUNDS, "constant", "mi_cx")
    for metric, rows in ratios[ratios["model"] != "constant"].groupby("metric", sort=False):
        table = rows.pivot_table("ratio", ["model", "criterion"], "study", sort=False).reset_index()
        yield f"{metric.upper()} relative to mi_cx at a constant amplitude", table
