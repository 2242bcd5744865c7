"""Scores and predictions as tables in the user's units."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch

from kohdesign.arrays import Array
from kohdesign.design.greedy import Round
from kohdesign.errors import InputError
from kohdesign.model.posterior import Posterior
from kohdesign.runtime import blocks
from kohdesign.study.study import Study
from kohdesign.tables.table import table_from

_SETTINGS_AT_ONCE = 500


def scores(study: Study, rounds: Sequence[Round]) -> pd.DataFrame:
    def joined(name: str) -> Any:
        return np.concatenate([getattr(each, name) for each in rounds])

    remaining = joined("remaining")
    numbers = np.repeat(np.arange(1, len(rounds) + 1), [len(each.remaining) for each in rounds])
    after = {"score": joined("value"), "score_error": joined("error")}
    if study.cost is not None:
        after |= {"cost": study.cost[remaining], "gain_per_cost": joined("gain")}
    return _around_inputs({"round": numbers}, study, study.candidates[remaining], after)


def predictions(posterior: Posterior, settings: Array) -> pd.DataFrame:
    study, axes = posterior.model.study, posterior.model.scaling.outputs
    parts = [
        _summary(posterior, settings[rows]) for rows in blocks(len(settings), _SETTINGS_AT_ONCE)
    ]
    mean, sd, lower, upper, process_sd = np.concatenate(parts, axis=1)
    after = {
        "output": study.spec.outputs * len(settings),
        "mean": axes.user(mean).ravel(),
        "sd": (sd * axes.units).ravel(),
        "lower": axes.user(lower).ravel(),
        "upper": axes.user(upper).ravel(),
        "process_sd": (process_sd * axes.units).ravel(),
    }
    return _around_inputs({}, study, np.repeat(settings, len(axes), axis=0), after)


def _summary(posterior: Posterior, settings: Array) -> Array:
    new = posterior.predict(posterior.points(settings))
    columns = [new.mean, new.sd, *new.interval(), posterior.without_noise(new).sd]
    return torch.stack(columns).cpu().numpy()


def settings_from(given: Any, study: Study) -> Array:
    """(rows, inputs). No row is skipped, because the caller lines the answers up with them."""
    names = list(study.spec.inputs)
    table = table_from(given, "settings", names)
    if skipped := set(range(1, len(np.atleast_1d(given)) + 1)) - set(table.rows.tolist()):
        raise InputError(f"settings, row {min(skipped)}: the values are missing")
    if not len(table.rows):
        raise InputError("settings: there are no rows")
    return table.complete(names)


def _around_inputs(
    before: Mapping[str, Any], study: Study, settings: Array, after: Mapping[str, Any]
) -> pd.DataFrame:
    names = _input_columns(study.spec.inputs, {*before, *after})
    return pd.DataFrame({**before, **dict(zip(names, settings.T, strict=True)), **after})


def _input_columns(inputs: Iterable[str], ours: set[str]) -> list[str]:
    """Our columns keep their names, so an input `score_error` becomes `input_score_error`."""
    taken = ours | set(inputs)

    def free(name: str) -> str:
        return free(f"input_{name}") if name in taken else name

    return [free(name) if name in ours else name for name in inputs]
