"""Measurements, or their standard deviations, that seem to be in another unit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.inference.marginal_likelihood import Evidence
from kohdesign.model.koh import Model
from kohdesign.model.responses.reduction import noise_variance
from kohdesign.model.runtime import Stream, tensor
from kohdesign.model.scaling import distinct_rows

_FAR = 1.5  # from all that the simulator can give there, in the runs' standard deviations
_FAR_RATIO = 5.0
_MOST = 0.8  # of the measurements
_CLEAR = math.log(10)  # a Bayes factor that Jeffreys calls strong
_WIDER = 3.0
_LONG_CURVE = 30  # points


def _reach(model: Model) -> tuple[Array, Array, Array]:
    """The least, middle and greatest of the simulator at each measured value, over the prior."""
    values = model.measured
    coordinates = Stream(model.device, 0, "reach").normal(64, model.priors.size)
    parameters = model.priors.values(coordinates)["parameters"]
    points, of_value = distinct_rows(values.point)
    mean = model.surrogate.mean(tensor(points, model.device), parameters)
    ends = torch.nanquantile(mean, mean.new_tensor([0.0, 0.5, 1.0]), 0).cpu().numpy()
    low, middle, high = ends[:, values.output, of_value.ravel()]
    return low, middle, high


def _likely_cause(measured: Array, simulated: Array) -> str:
    """A question that names the change of unit that best explains the measurements."""
    conversions = {
        "in kelvin and the runs in Celsius": simulated + 273.15,
        "in Celsius and the runs in kelvin": simulated - 273.15,
        "in Fahrenheit and the runs in Celsius": 1.8 * simulated + 32,
        "in Celsius and the runs in Fahrenheit": (simulated - 32) / 1.8,
        "of the opposite sign": -simulated,
    }
    ratio = np.abs(measured).sum() / max(np.abs(simulated).sum(), 1e-300)
    if ratio > 0 and (power := round(math.log10(ratio))):
        size = f"{10.0 ** abs(power):,.0f} times {'smaller' if power > 0 else 'larger'}"
        conversions[f"in a unit {size} than the runs'"] = simulated * 10.0**power
    errors = {text: np.median(np.abs(measured - each)) for text, each in conversions.items()}
    best = min(errors, key=lambda text: errors[text])
    fits = errors[best] < 0.3 * min(
        np.median(np.abs(measured - simulated)), np.median(np.abs(measured))
    )
    return f"Are they {best}?" if fits else "Are they in the same unit as the runs?"


def about_units(model: Model) -> Iterator[Concern]:
    """Warn of each output whose measurements lie far from all that the simulator can give."""
    values, field = model.measured, model.field
    if not len(values.value):
        return
    low, middle, high = _reach(model)
    for column, axis in enumerate(model.scaling.outputs):
        # A limit counts where it alone keeps the value from the simulator.
        telling = np.select(
            [values.censored > 0, values.censored < 0],
            [values.value > high, values.value < low],
            True,
        )
        own = (values.output == column) & telling
        if not own.any():
            continue
        value = values.value[own]
        nearest = np.clip(value, low[own], high[own])
        outside = (value != nearest).mean() >= _MOST
        measured, simulated = axis.user(value), axis.user(middle[own])
        magnitudes = sorted(np.abs(each).sum() for each in (measured, axis.user(nearest)))
        # Noise about zero is many times a simulator's zero, and says nothing of units.
        sizeable = axis.log or magnitudes[1] > 0.3 * axis.unit * own.sum()
        scaled_up = sizeable and magnitudes[1] > _FAR_RATIO * magnitudes[0]
        if outside and (np.median(np.abs(value - nearest)) > _FAR or scaled_up):
            file = "" if field.files is None else f"{field.files[values.row[own][0]]}: "
            yield Concern(
                Severity.WRONG,
                f"{file}the measurements of {axis.name!r}, {measured.min():.4g} to "
                f"{measured.max():.4g}, lie far from every simulator run, which gives about "
                f"{simulated.min():.4g} to {simulated.max():.4g} there. "
                f"{_likely_cause(measured, simulated)} Convert them if so (`multiply` scales a "
                "column); as they are, the simulator cannot help.",
            )


def about_curve_noise(model: Model) -> Iterator[Concern]:
    """Warn where a long curve scatters from point to point far more than its stated sd."""
    for column, name in enumerate(model.spec.outputs):
        ratios = []
        for curve in () if model.field.curves is None else model.field.curves:
            own = curve.sd is not None and (curve.sd[:, column] > 0) & ~np.isnan(
                curve.values[:, column]
            )
            if np.sum(own) >= _LONG_CURVE:
                seen = noise_variance(curve.positions[own], curve.values[own, column])
                ratios.append(np.sqrt(seen) / np.median(curve.sd[own, column]))
        if ratios and np.median(ratios) > 2:
            yield _about_sd(name, small=True)


def _about_sd(name: str, small: bool) -> Concern:
    return Concern(
        Severity.WRONG if small else Severity.DOUBTFUL,
        f"The standard deviations in '{name}_sd' look too {'small' if small else 'large'} for how "
        "the measurements scatter, and the intervals will be so too. If they are variances, take "
        "their square roots; if you are unsure, delete the column to have the noise estimated.",
    )


def about_stated_noise(stated: Evidence) -> tuple[Evidence, list[Concern]]:
    """Compare the stated noise with a wider one, and with its square root.

    Also returns the best evidence: with too small a noise, sound values would look like outliers.
    """
    model, field, found, best = stated.model, stated.model.field, [], stated
    for column, name in enumerate(model.spec.outputs):
        sd = field.sd[:, column]
        if (sd > 0).sum() < 3:
            continue
        rivals = {}
        for how, other in (("root", np.sqrt(sd)), ("wider", _WIDER * sd)):
            changed = field.sd.copy()
            changed[:, column] = other
            rivals[how] = stated.of_rival(replace(field, sd=changed), model.choices)
        how = max(rivals, key=lambda key: rivals[key].log_marginal_likelihood)
        if rivals[how].log_marginal_likelihood > stated.log_marginal_likelihood + _CLEAR:
            best = max(best, rivals[how], key=lambda each: each.log_marginal_likelihood)
            small = how == "wider" or np.median(sd[sd > 0]) < 1
            found.append(_about_sd(name, bool(small)))
    return best, found
