"""The README's picture: the tutorial's tea in one cup, before and after the suggested experiments.

`python -m benchmarks.picture` draws it again, through the public API at its defaults.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import kohdesign
from benchmarks.common import ROOT
from kohdesign.advice.starting.example.measure import NOISE_SD, reality, simulate
from kohdesign.report import style

VOLUME, FIRST, SUGGESTED = 250, [45.0, 55.0], 2
MINUTES = np.linspace(2, 60, 117)
STUDY = {
    "inputs": {"minutes": [2, 60]},
    "parameters": {"rate": {"loguniform": [0.015, 0.06]}, "room": {"uniform": [15, 27]}},
    "outputs": ["temperature"],
    "simulator": {
        "function": lambda minutes, rate, room: simulate(minutes, VOLUME, rate, room),
        "emulate": True,
    },
    "candidates": {"grid": 30},
}


def true(minutes: np.ndarray) -> np.ndarray:
    return np.array([reality(each, VOLUME) for each in minutes])


def draw(axes: Axes, fit: kohdesign.Calibration, field: pd.DataFrame, title: str) -> None:
    found = fit.predict(MINUTES)
    axes.fill_between(MINUTES, found["lower"], found["upper"], color=style.SKY, alpha=0.35, lw=0)
    axes.plot(MINUTES, found["mean"], color=style.BLUE, label="Prediction, with its 95% range")
    axes.plot(MINUTES, true(MINUTES), "--", color=style.INK, lw=0.9, label="Reality")
    axes.plot(*field[: len(FIRST)].to_numpy().T, "o", color=style.INK, ms=6, label="Measured")
    if len(new := field[len(FIRST) :]):
        axes.plot(*new.to_numpy().T, "*", color=style.RED, ms=13, label="Suggested, then measured")
    error = np.sqrt(np.mean((found["mean"] - true(MINUTES)) ** 2))
    axes.set_title(f"{title}: off by {error:.1f} °C", fontsize=10.5, fontweight="bold")
    axes.set_xlabel("Minutes")


def main() -> None:
    rng = np.random.default_rng(0)

    def measure(minutes: np.ndarray) -> pd.DataFrame:
        noise = rng.normal(0, NOISE_SD, len(minutes))
        return pd.DataFrame({"minutes": minutes, "temperature": true(minutes) + noise})

    first = measure(np.array(FIRST))
    before = kohdesign.suggest(kohdesign.build_study(STUDY | {"field": first}), SUGGESTED)
    both = pd.concat([first, measure(before.suggestions["minutes"].to_numpy())])
    after = kohdesign.calibrate(kohdesign.build_study(STUDY | {"field": both}))
    with style.styled():
        figure, [[left, right]] = style.panels(1, 2, 2.7, sharey=True)
        draw(left, before, first, "Before")
        draw(right, after, both, f"After {SUGGESTED} experiments")
        left.set_ylabel("Temperature of the tea, °C")
        right.legend()
        figure.savefig(ROOT / "docs/figures/before_after.png", dpi=130)


if __name__ == "__main__":
    main()
