import numpy as np
import pytest

import kohdesign
from kohdesign.advice.checks.outliers import about_outliers, class_probabilities
from kohdesign.inference.fit import fit_study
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
