import numpy as np
import pytest
from scipy import stats

from kohdesign.model.choices import Outlier
from kohdesign.model.effects.outliers import FEATURE, GROSS_ERROR, ORDINARY
from kohdesign.model.koh import Model
from tests.support.linear import FIXED, X, Y, direct, gram, log_likelihood, scattered


def test_each_class_of_an_outlier_is_its_dense_gaussian():
    study, plain = direct({"x": X, "y": Y}, FIXED | {"amplitude": None})
    choices = plain.choices.but(outliers=(Outlier(3, 0, 1.5),))
    model = Model(study.spec, study.field, choices, plain.surrogate)
    z, error = scattered(model, 12), 1.5 * model.scaling.outputs[0].unit
    values, seen = model.priors.in_user_units(z), set()
    odds = model.outliers.log_weights(model.priors.values(z), model.observations()).sum(1).numpy()
    for draw, ours in enumerate(log_likelihood(model, z) - odds):
        v = {name: each[draw, 0] for name, each in values.items()}
        seen.add(kind := int(v["outlier_class"]))
        bump = np.exp(-0.5 * ((X - 0.7) / v["outlier_width"]) ** 2)
        shape = error * {ORDINARY: 0 * X, GROSS_ERROR: X == 0.7, FEATURE: bump}[kind]
        covariance = v["amplitude"] ** 2 / 0.09 * gram(X, X) + 0.01 * np.eye(5)
        dense = stats.multivariate_normal(v["parameters"] * X, covariance + np.outer(shape, shape))
        assert ours == pytest.approx(dense.logpdf(Y), abs=1e-3)
    assert seen == {ORDINARY, GROSS_ERROR, FEATURE}
