"""Patterns in the residuals that call for another model: growing noise, and swapped values.

The residuals propose a change at almost no cost, and the marginal likelihood decides on it. So a
study without such a pattern is seldom fitted once more.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from kohdesign.inference.marginal_likelihood import Evidence
from kohdesign.model.choices import Swap
from kohdesign.model.residuals import Residuals, residuals

_FEWEST_VALUES = 6
_RISK = 0.05  # of proposing growing noise in vain, for any output
_MARGIN = 2.0  # the log Bayes factor at which it is accepted
_SWAP_CHANCE = 0.05  # the prior probability that some two values of any output are swapped
_WORTH_TELLING = math.log(1 / 3)  # a swap's log odds; to miss one costs more than to check one
_PROMISING = 2.0  # the gain in log likelihood at which a swap is tried
_REFIT_GAIN = 7.0  # what the hyperparameters may add to that gain, once they are refitted


def _grows(found: Residuals, risk: float) -> bool:
    """Whether the residuals' magnitude rises with the level, by Spearman's rank correlation."""
    if len(found.value) < _FEWEST_VALUES or not np.ptp(found.simulated):
        return False
    magnitude = np.abs(found.score / found.precision.diagonal(0, 1, 2)).mean(0)
    correlation = np.corrcoef(found.simulated.argsort().argsort(), magnitude.argsort().argsort())
    return bool(correlation[0, 1] * math.sqrt(len(found.value) - 1) > -ndtri(risk))


def with_growing_noise(known: Evidence) -> Evidence:
    """The evidence of a model whose noise grows with the level, where that is clearly better."""
    model = known.model
    if model.spec.model.noise_sd is not None or model.spec.model.scales != "auto":
        return known
    axes = model.scaling.outputs.each
    for k, found in enumerate(residuals(model, known.coordinates)):
        estimated = np.isnan(model.field.sd[:, k]).all()
        already = axes[k].log or axes[k].logit or axes[k].name in model.choices.proportional
        if estimated and not already and _grows(found, _RISK / len(axes)):
            names = (*known.model.choices.growing_noise, axes[k].name)
            rival = known.of_rival(model.field, model.choices.but(growing_noise=names))
            if rival.log_marginal_likelihood > known.log_marginal_likelihood + _MARGIN:
                known = rival
    return known


def swapped_values(known: Evidence) -> tuple[tuple[Swap, ...], Evidence]:
    """The pair of values, of each output, that fit far better in each other's rows, if any does.

    Also returns the evidence with them exchanged, which tells what other values are outliers.
    """
    swaps, model = [], known.model
    for output, found in enumerate(residuals(model, known.coordinates)):
        if (count := len(found.value)) < _FEWEST_VALUES:
            continue
        score, precision = found.score.mean(0), found.precision.mean(0)
        gaps, own = found.value[:, None] - found.value, precision.diagonal()
        linear = gaps * (score[:, None] - score)
        quadratic = gaps**2 * (own[:, None] + own - 2 * precision)
        # The best shift is linear / quadratic times the gap. Two like values that are both far off
        # gain by a swap too, but it leaves them nearly as wrong.
        gains = np.where(linear < 2 * quadratic, linear - quadratic / 2, 0.0)
        log_prior = math.log(_SWAP_CHANCE / math.comb(count, 2) / model.outputs)
        if gains.max() < max(_PROMISING, -log_prior - _REFIT_GAIN):
            continue
        rows = np.sort(found.row[list(np.unravel_index(gains.argmax(), gains.shape))])
        values = known.model.field.outputs.copy()
        values[rows, output] = values[rows[::-1], output]
        rival = known.of_rival(replace(model.field, outputs=values), model.choices, distant=True)
        if (
            rival.log_marginal_likelihood - known.log_marginal_likelihood + log_prior
            > _WORTH_TELLING
        ):
            swaps.append(Swap(int(rows[0]), int(rows[1]), output))
            known = rival
    return tuple(swaps), known
