import numpy as np
import pytest
from scipy import stats

import kohdesign
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.screening.rough import rough_fit, runs_evidence
from kohdesign.model import linalg
from kohdesign.model.choices import ModelChoices
from tests.support.dense import correlation


@pytest.mark.parametrize("transform", ["none", "log"])
def test_the_runs_evidence_is_a_density_in_the_users_units(small, transform):
    runs = small()["simulations"].assign(y=lambda rows: 300 * np.exp(rows.y))
    study = kohdesign.build_study(small(simulations=runs, outputs={"y": {"transform": transform}}))
    choices = ModelChoices.of(study)
    emulator = rough_fit(study, choices, fit_emulator)[0]
    mode = emulator.draws.coordinates
    values = {k: each[0] for k, each in emulator.model.priors.in_user_units(mode).items()}
    points, y = runs[["x", "t"]].to_numpy(), runs.y.to_numpy()
    gram = correlation("rbf", points, points, values)
    ridge = values["nugget_ratio"] ** 2 + linalg.JITTER
    covariance = values["amplitude"] ** 2 * (gram + ridge * np.eye(len(y)))
    density = stats.multivariate_normal(np.full(len(y), values["mean"]), covariance).logpdf
    exact = density(np.log(y)) - np.log(y).sum() if transform == "log" else density(y)
    exact -= 0.5 * float(mode.square().sum()) + 1.5 * mode.shape[1]  # the prior, and Occam's factor
    assert runs_evidence(study, choices, fit_emulator) == pytest.approx(exact, abs=0.01)
