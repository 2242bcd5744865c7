"""Scores and predictions as tables in the user's units."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kohdesign.base.arrays import Array
from kohdesign.design.greedy import Round
from kohdesign.inference.fit import Fit
from kohdesign.study.frames import settings_frame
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
    return _around_inputs({"round": numbers}, study.spec, study.candidates[remaining], after)


def predictions(fit: Fit, settings: Array) -> pd.DataFrame:
    """Tabulate the prediction for each setting and output. A curve's position comes last."""
    spec = fit.study.spec
    after = {
        "output": spec.outputs * len(settings),
        **{name: values.ravel() for name, values in fit.predict(settings).items()},
    }
    return _around_inputs({}, spec, np.repeat(settings, len(spec.outputs), axis=0), after)


def _around_inputs(
    before: Mapping[str, Any], spec: StudySpec, settings: Array, after: Mapping[str, Any]
) -> pd.DataFrame:
    names = [*spec.inputs, *spec.axis][: settings.shape[1]]
    frame = settings_frame(spec, settings, names)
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
