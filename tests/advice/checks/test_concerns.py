from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.advice.checks import concerns
from kohdesign.advice.checks.cross_validation import HeldOut
from kohdesign.inference.fit import fit_model

DISCREPANCY = {"scale": "constant", "amplitude": 0.2, "lengthscale": 0.3, "correlated": False}


def posterior_of(settings):
    return fit_model(kohdesign.build_study(settings)).posterior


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
    posterior = posterior_of(
        small(draws=500, model={"discrepancy": DISCREPANCY | {"amplitude": 0}})
    )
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
