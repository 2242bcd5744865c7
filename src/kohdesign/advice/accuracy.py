"""How accurate the predictions are, in words, and how that differs from the verdict's error."""

import numpy as np

from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.checks.verdict import MISSED

_TWO_ERRORS = (
    "Why two errors? The misses were found by test: each measured setting was left out in turn, "
    "so they include the noise of one measurement, and can rise as harder settings are measured. "
    "The error at the targets is the model's own estimate for the real process, without noise, and "
    "over all targets, measured or not. Judge progress by that one."
)


def accuracy(fit: CheckedFit) -> list[str]:
    """One sentence per output on the typical error: the RMS posterior sd over the targets."""
    if fit.verdict.level == "bad":
        return ["That is not known: the fit's own estimate of its error cannot be trusted either."]
    table, said = fit.at_targets, []
    for name, rows in table.groupby("output", sort=False):
        process, new = np.sqrt((rows[["process_sd", "sd"]] ** 2).mean())
        said.append(
            f"The typical error in predicting {name} at the targets is about {_short(process)}, "
            f"if the model is right. With the noise of a new measurement it is {_short(new)}."
        )
    return said


def about_two_errors(fit: CheckedFit) -> list[str]:
    """The explanation, if the verdict gives an error of its own."""
    return [_TWO_ERRORS] * any(MISSED in text for text in fit.verdict.evidence)


def _short(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"
