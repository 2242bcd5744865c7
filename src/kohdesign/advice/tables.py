"""Scores, predictions, parameters and sensitivities as tables in the user's units."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from kohdesign.advice.parameters import parameters_of
from kohdesign.base.arrays import Array, Mask
from kohdesign.design.scoring import Round
from kohdesign.inference.fit import Fit
from kohdesign.study.frames import blanked, settings_frame
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Study


def scores(study: Study, rounds: Sequence[Round]) -> pd.DataFrame:
    def joined(name: str) -> Any:
        return np.concatenate([getattr(each, name) for each in rounds])

    remaining = joined("remaining")
    numbers = np.repeat(np.arange(1, len(rounds) + 1), [len(each.remaining) for each in rounds])
    after = {"score": joined("value"), "score_error": joined("error")}
    if study.cost is not None:
        after |= {"cost": study.cost[remaining], "gain_per_cost": joined("gain")}
    if study.failed is not None and len(study.failed):
        after["chance_of_result"] = joined("chance")
    return _around_inputs({"round": numbers}, study.spec, joined("settings"), after, blank=True)


def predictions(fit: Fit, settings: Array, more: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Tabulate the prediction for each setting and output. A curve's position comes last."""
    spec = fit.study.spec
    after = {
        "output": spec.outputs * len(settings),
        **{name: values.ravel() for name, values in fit.predict(settings).items()},
        "extrapolated": _outside_ranges(spec, settings).repeat(len(spec.outputs)),
    }
    rows = np.repeat(settings, len(spec.outputs), axis=0)
    return _around_inputs({}, spec, rows, {**after, **(more or {})})


def _outside_ranges(spec: StudySpec, settings: Array) -> Mask:
    """Which settings lie outside the declared range of an input, or of a curve's axis."""
    ranges = [*spec.inputs.values(), *([spec.curve.range] if spec.curve else [])]
    low, high = np.reshape(ranges[: settings.shape[1]], (-1, 2)).T
    # Each end has its own allowance for rounding, as a range may span many decades.
    beyond = (settings < low - 1e-12 * abs(low)) | (settings > high + 1e-12 * abs(high))
    return np.asarray(beyond.any(1))


def parameters(fit: Fit, best_fit: Array) -> pd.DataFrame:
    """Summarise each parameter's posterior, beside its least-squares value."""
    rows = [
        (
            p.name,
            p.draws.mean(),
            p.draws.std(),
            *np.quantile(p.draws, [0.5, 0.025, 0.975]),
            best,
            p.learned,
        )
        for p, best in zip(parameters_of(fit.posterior), best_fit, strict=True)
    ]
    names = ["parameter", "mean", "sd", "median", "lower", "upper", "best_fit", "learned"]
    return pd.DataFrame(rows, columns=names)


def sensitivity(spec: StudySpec, indices: Array) -> pd.DataFrame:
    """Tabulate Sobol indices, given as (outputs, inputs + parameters, 2)."""
    pairs = product(spec.outputs, [*spec.inputs, *spec.parameters])
    rows = [(*pair, *own) for pair, own in zip(pairs, indices.reshape(-1, 2), strict=True)]
    return pd.DataFrame(rows, columns=["output", "factor", "first_order", "total"])


def _around_inputs(
    before: Mapping[str, Any],
    spec: StudySpec,
    settings: Array,
    after: Mapping[str, Any],
    blank: bool = False,
) -> pd.DataFrame:
    names = [*spec.inputs, *spec.axis][: settings.shape[1]]
    frame = settings_frame(spec, settings, names)
    frame = blanked(frame, spec) if blank else frame
    columns = dict(
        zip(_input_columns(names, {*before, *after}), map(frame.get, names), strict=True)
    )
    return pd.DataFrame({**before, **columns, **after})


def _input_columns(inputs: Iterable[str], ours: set[str]) -> list[str]:
    """Prefix inputs that clash with our columns: `score_error` becomes `input_score_error`."""
    taken = ours | set(inputs)

    def free(name: str) -> str:
        return free(f"input_{name}") if name in taken else name

    return [free(name) if name in ours else name for name in inputs]
