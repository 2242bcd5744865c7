"""The leave-one-out checks against direct calculation, and the warnings that rest on them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kohdesign
from kohdesign.advice.checks import concerns
from kohdesign.advice.checks.cross_validation import HeldOut, held_out_measurements, held_out_runs
from kohdesign.advice.parameters import Parameter
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import fit_model
from kohdesign.study.schema.spec import Prior

DISCREPANCY = {"scale": "constant", "amplitude": 0.2, "lengthscale": 0.3, "correlated": False}


def fit(settings):
    study = kohdesign.build_study(settings)
    return fit_model(study)


def test_left_out_runs_match_scikit_learn(small):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    emulator = {"amplitude": 1.5, "lengthscale": 0.6, "mean": 0, "nugget_sd": 0.05}
    study = kohdesign.build_study(small(model={"emulator": emulator}))
    (check,) = held_out_runs(fit_emulator(study).emulator)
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
    y, z = held_out_measurements(fit(settings | {"field": field}))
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
    (check,) = held_out_measurements(fit(settings))
    # Without the weights, every mean would be the overall average: up to 0.03 away.
    assert check.mean == pytest.approx((values.sum() - check.actual) / 5, abs=0.008)
    assert check.sd == pytest.approx(np.full(6, 0.1 * (1 + 1 / 5) ** 0.5), rel=0.04)


def test_a_sound_fit_raises_no_warning(small, advise):
    assert advise(small(draws=500), 1).warnings == ()


ROUGH = np.random.default_rng(3).normal(size=16)
TROUBLE = {
    "imitates the simulator poorly": lambda s: {"simulations": s["simulations"].assign(y=ROUGH)},
    "The emulator is too sure": lambda s: {
        "model": {"emulator": {"lengthscale": 3, "amplitude": 1, "nugget_sd": 0.001}}
    },
    "The fit is too sure": lambda s: {
        "field": pd.DataFrame({"x": np.linspace(0, 1, 16), "y": 1 + ROUGH / 3, "y_sd": 0.03}),
        "model": {"discrepancy": DISCREPANCY | {"amplitude": 0.01}},
    },
    "'t' piles up at the upper edge of its prior, 1.": lambda s: {
        "parameters": {"t": {"uniform": [0.5, 1]}},
        "model": {"discrepancy": DISCREPANCY | {"amplitude": 0.01}, "noise_sd": 0.05},
    },
    "no measurements yet": lambda s: {"field": None},
    "draws were taken instead of 1,000": lambda s: {"draws": None, "targets": {"grid": 1500}},
}


@pytest.mark.parametrize("warning", TROUBLE)
def test_trouble_is_told_in_the_terminal_and_on_the_page(small, write, command, tmp_path, warning):
    study = write(small() | TROUBLE[warning](small()))
    result = command("suggest", study, "--criterion", "maximin")
    assert result.exit_code == 0
    assert warning in result.stderr
    page = (tmp_path / "next/report.html").read_text(encoding="utf-8")
    assert warning in page.replace("&#39;", "'")
    assert ("raised no warning" in page) == warning.startswith("draws")  # that is only a remark


def test_a_stuck_sampler_and_halves_that_disagree_are_told(small):
    # Without a discrepancy, the draws' differences are all of the uncertainty.
    posterior = fit(small(draws=500, model={"discrepancy": DISCREPANCY | {"amplitude": 0}}))
    assert {"correlation", "distinct"} <= set(posterior.draws.statistics)
    assert list(concerns.about_sampler(posterior)) == []

    stuck = replace(posterior.draws, statistics={"distinct": 0.2})
    (text,) = concerns.about_sampler(replace(posterior, draws=stuck))
    assert "got stuck" in text

    # As if each half had found one side of the posterior alone.
    order = posterior.predict(posterior.points(np.array([[0.95]]))).means[:, 0, 0].argsort()
    apart = replace(posterior.draws, coordinates=posterior.draws.coordinates[order])
    (text,) = concerns.about_sampler(replace(posterior, draws=apart))
    assert "two different answers" in text


@pytest.mark.parametrize(
    ("misses", "size", "count"), [(0, 3, 0), (1, 3, 0), (3, 20, 0), (5, 20, 1), (80, 1000, 0)]
)
def test_only_misses_that_are_many_and_beyond_chance_are_told(misses, size, count):
    actual, ones = np.where(np.arange(size) < misses, 3.0, 0.0), np.ones(size)
    check = HeldOut("y", actual, 0 * ones, ones, -2 * ones, 2 * ones)
    assert len(list(concerns.about_fit(check))) == count


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        ({"uniform": (2, 5)}, stats.uniform(2, 3)),
        ({"loguniform": (2, 50)}, stats.loguniform(2, 50)),
        ({"normal": (2, 5)}, stats.norm(2, 5)),
        ({"lognormal": (2, 0.5)}, stats.lognorm(0.5, scale=np.exp(2))),
    ],
)
def test_priors_match_scipy_and_their_edges_are_noticed(prior, reference):
    levels = (np.arange(2000) + 0.5) / 2000
    values = reference.ppf(levels)
    belief = Parameter("t", Prior(**prior), values)
    assert belief.ranks == pytest.approx(levels)
    assert belief.narrowing == pytest.approx(1, abs=0.001)
    density = belief.prior_density(belief.on_scale(values)) / (values if belief.log else 1)
    assert density == pytest.approx(reference.pdf(values))
    assert list(concerns.about_parameter(belief, values)) == []
    (outside,) = concerns.about_parameter(belief, values[:500])
    assert "outside those simulated" in outside
    (edge,) = concerns.about_parameter(Parameter("t", Prior(**prior), values[:50]), values)
    assert ("lower edge" if belief.bounded else "lower tail") in edge
