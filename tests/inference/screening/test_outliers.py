import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.advice.checks.outliers import about_outliers, class_probabilities
from kohdesign.inference.emulator_fit import BY_MODE, fit_emulator
from kohdesign.inference.fit import fit_study
from kohdesign.inference.screening.outliers import suspect_curves
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
from tests.support.creep import EXAMPLE, settings


def wrong_gain(field):
    return 1.6 * field.strain


def wrong_shape(field):
    return field.strain + 0.01 * np.cos(field.hours / 32)


def test_a_wrong_gain_is_named_on_a_log_scale_where_it_could_be_a_real_bump():
    def change(field):
        return field.assign(strain=field.strain.mask(field.load == 50, wrong_gain(field)))

    outputs = {"strain": {"transform": "log"}}
    study = kohdesign.build_study(settings(change, draws=128, outputs=outputs))
    fit, _ = fit_study(study, cached=True)
    posterior = fit.posterior
    (concern,) = about_outliers(fit.screened, fit.choices.swaps, class_probabilities(posterior))
    assert "row 16: the curve of 'strain'" in concern.text


@pytest.mark.parametrize(("wrong", "seed"), [(wrong_gain, 0), (wrong_shape, 0), (wrong_shape, 1)])
def test_a_suspect_curve_is_named_and_does_not_bend_the_fit(wrong, seed):
    def change(field):
        return field.assign(strain=field.strain.mask(field.load == 50, wrong(field)))

    study = kohdesign.build_study(settings(change, draws=128, seed=seed))
    fit, _ = fit_study(study, cached=True)
    posterior = fit.posterior
    (concern,) = about_outliers(fit.screened, fit.choices.swaps, class_probabilities(posterior))
    assert "row 16: the curve of 'strain'" in concern.text
    points = np.array([[45.0, 0.0], [55.0, 100.0]])
    mean = posterior.model.scaling.outputs.user(posterior.mean(posterior.points(points)).numpy())
    assert mean[:, 0] == pytest.approx(EXAMPLE["reality"](*points.T), abs=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_a_curve_is_suspected_even_if_the_draws_have_widened_to_excuse_it(seed):
    """One of six curves has a wave of 20 times the noise, which the discrepancy could follow."""
    volume, t = np.repeat(np.linspace(1, 4, 6), 25), np.tile(np.linspace(0, 10, 25), 6)
    temp = 20 + 60 * np.exp(-0.3 * t / volume) + np.random.default_rng(0).normal(0, 0.3, 150)
    temp[75:100] += 6 * np.sin(t[75:100])
    study = kohdesign.build_study(
        {
            "inputs": {"volume": [1, 4]},
            "parameters": {"k": {"uniform": [0.1, 0.6]}},
            "curve": {"along": "t", "range": [0, 10]},
            "outputs": ["temp"],
            "simulator": {"formula": "20 + 60 * exp(-k * t / volume)", "emulate": False},
            "field": pd.DataFrame({"volume": volume, "t": t, "temp": temp}),
            "seed": seed,
        }
    )
    choices = ModelChoices.of(study)
    surrogate = fit_emulator(study, choices, BY_MODE).surrogate
    choices = suspect_curves(Model(study.spec, study.field, choices, surrogate))
    assert np.flatnonzero(choices.outlier_errors(study.field)).tolist() == [3]
