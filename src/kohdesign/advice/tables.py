"""Scores and predictions as tables in the user's units."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import setting_phrase
from kohdesign.design.greedy import Round
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import chunks
from kohdesign.model.summaries import moments, summarise
from kohdesign.study.curves import along, even_positions
from kohdesign.study.frames import settings_frame
from kohdesign.study.study import Study

_SETTINGS_AT_ONCE = 500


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
    return _around_inputs({"round": numbers}, study, study.candidates[remaining], after)


def with_positions(study: Study, settings: Array) -> Array:
    """Each setting at every position at which a curve is predicted; without a curve, as it is."""
    return (
        settings if study.spec.curve is None else along(settings, even_positions(study.spec.curve))
    )


def predictions(posterior: Posterior, settings: Array) -> pd.DataFrame:
    """A row for each setting and output. A curve's axis is the settings' last column."""
    study = posterior.model.study
    parts = [
        _summary(posterior, settings[rows]) for rows in chunks(len(settings), _SETTINGS_AT_ONCE)
    ]
    columns = np.concatenate(parts, axis=1).reshape(5, -1)
    after = {
        "output": study.spec.outputs * len(settings),
        **dict(zip(("mean", "sd", "lower", "upper", "process_sd"), columns, strict=True)),
    }
    return _around_inputs({}, study, np.repeat(settings, len(study.spec.outputs), axis=0), after)


def _summary(posterior: Posterior, settings: Array) -> Array:
    new, axes = posterior.predict(posterior.points(settings)), posterior.model.scaling.outputs.each
    if undefined := new.mean.isnan().any(1).nonzero()[:, 0].tolist():
        names = [*posterior.model.study.spec.inputs, *posterior.model.study.spec.axis]
        raise InputError(
            f"The simulator is not finite at {setting_phrase(names, settings[undefined[0]])}."
        )
    found, (_, process_sd) = summarise(new, axes), moments(posterior.without_noise(new), axes)
    return np.stack([found.mean, found.sd, found.lower, found.upper, process_sd])


def _around_inputs(
    before: Mapping[str, Any], study: Study, settings: Array, after: Mapping[str, Any]
) -> pd.DataFrame:
    names = [*study.spec.inputs, *study.spec.axis][: settings.shape[1]]
    frame = settings_frame(study.spec, settings, names)
    columns = dict(
        zip(_input_columns(names, {*before, *after}), map(frame.get, names), strict=True)
    )
    return pd.DataFrame({**before, **columns, **after})


def _input_columns(inputs: Iterable[str], ours: set[str]) -> list[str]:
    """Our columns keep their names, so an input `score_error` becomes `input_score_error`."""
    taken = ours | set(inputs)

    def free(name: str) -> str:
        return free(f"input_{name}") if name in taken else name

    return [free(name) if name in ours else name for name in inputs]
