"""The leave-one-out checks against direct calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kohdesign
from kohdesign.advice.checks.cross_validation import held_out_measurements, held_out_runs
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import fit_model
from kohdesign.model.choices import ModelChoices

DISCREPANCY = {"scale": "constant", "amplitude": 0.2, "lengthscale": 0.3, "correlated": False}


def posterior_of(settings):
    return fit_model(kohdesign.build_study(settings)).posterior


def test_left_out_runs_match_scikit_learn(small):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    emulator = {"amplitude": 1.5, "lengthscale": 0.6, "mean": 0, "nugget_sd": 0.05}
    study = kohdesign.build_study(small(model={"emulator": emulator}))
    (check,) = held_out_runs(fit_emulator(study, ModelChoices.of(study)).surrogate)
    runs = small()["simulations"]
    kernel = 1.5**2 * kernels.RBF(0.6) + kernels.WhiteKernel(0.05**2)
    for row in runs.index:
        rest = runs.drop(row)
        process = GaussianProcessRegressor(kernel, optimizer=None).fit(rest[["x", "t"]], rest["y"])
        (mean,), (sd,) = process.predict(runs.loc[[row], ["x", "t"]], return_std=True)
        k = np.abs(check.actual - runs["y"][row]).argmin()
        expected = (mean, sd, *stats.norm(mean, sd).interval(0.95))
        found = (check.mean[k], check.sd[k], check.lower[k], check.upper[k])
        assert found == pytest.approx(expected, abs=1e-4)


def test_left_out_settings_match_a_fit_without_them(small, advise):
    """With nothing unknown, leaving out is exact: replicates, gaps and known noise included."""
    emulator = {"amplitude": 1, "lengthscale": 0.3, "mean": 0, "nugget_sd": 0.1}
    model = {"emulator": emulator, "discrepancy": DISCREPANCY, "noise_sd": 0.1, "outliers": "keep"}
    runs = small()["simulations"].assign(z=lambda table: table["y"] ** 2)
    field = pd.DataFrame(
        [
            (0.1, 0.50, 0.3, None),
            (0.1, 0.60, None, None),
            (0.4, 1.40, 2.0, 0.3),
            (0.6, None, 2.9, None),
            (0.8, 1.70, 2.6, 0.0),
        ],
        columns=["x", "y", "z", "y_sd"],
    )
    settings = small(parameters={}, outputs=["y", "z"], simulations=runs, model=model, draws=16)
    y, z = held_out_measurements(posterior_of(settings | {"field": field}))
    assert (len(y), len(z)) == (3, 4)
    for check, x, value, noise in [
        (y, 0.1, 0.55, 0.1 / 2**0.5),
        (y, 0.4, 1.4, 0.3),
        (y, 0.8, 1.7, 0.0),
        (z, 0.1, 0.3, 0.1),
        (z, 0.6, 2.9, 0.1),
    ]:
        rest = advise(settings | {"field": field[field["x"] != x]}, 1, criterion="maximin")
        direct = rest.predict([x]).set_index("output").loc[check.output]
        k = np.abs(check.actual - value).argmin()
        expected = (value, direct["mean"], np.hypot(direct["process_sd"], noise))
        assert (check.actual[k], check.mean[k], check.sd[k]) == pytest.approx(expected, abs=1e-4)


def test_reweighting_forgets_what_a_setting_taught_about_a_parameter(small):
    """For y = t + noise with a wide prior, the others' average predicts each measurement."""
    values = np.array([1.1, 1.3, 1.2, 1.05, 1.35, 1.25])
    settings = small(
        simulations=small()["simulations"].assign(y=lambda table: table["t"]),
        field=pd.DataFrame({"x": np.linspace(0.1, 0.9, 6), "y": values}),
        model={"discrepancy": DISCREPANCY | {"amplitude": 0}, "noise_sd": 0.1},
        draws=4000,
    )
    (check,) = held_out_measurements(posterior_of(settings))
    # Without the weights, every mean would be the overall average: up to 0.03 away.
    assert check.mean == pytest.approx((values.sum() - check.actual) / 5, abs=0.008)
    assert check.sd == pytest.approx(np.full(6, 0.1 * (1 + 1 / 5) ** 0.5), rel=0.04)
