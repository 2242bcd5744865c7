"""The changes of scale and smoothness that are plausible for a study, and making them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from kohdesign.study.kinds import may_be_log
from kohdesign.study.rescale import with_scales
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.study import Study

_LEAST_RATIO = 5.0  # of an output's ends; over less, its logarithm is nearly a straight line
_MOST_UNSEEN_RATIO = 1e6  # of the runs' span to the measurements'; more is a decay to nothing
SETTINGS = {"lengthscales": "separate", "kernel": "matern52"}  # what a process may change to


class Change(NamedTuple):
    what: Literal["input", "log", "logit", "lengthscales", "kernel"]
    name: str  # of the input, the output or the process


Changes = frozenset[Change]


def changed(study: Study, changes: Changes) -> Study:
    spec, inputs, outputs = study.spec, {}, {}
    for what, name in sorted(changes):
        if what == "input":
            inputs[name] = "log"
        elif what in SETTINGS:
            process = getattr(spec.model, name).model_copy(update={what: SETTINGS[what]})
            spec = spec.model_copy(update={"model": spec.model.model_copy(update={name: process})})
        else:
            stated = spec.output_scales.get(name, OutputSpec())
            outputs[name] = stated.model_copy(update={"transform": what})
    return with_scales(replace(study, spec=spec), inputs, outputs)  # type: ignore[arg-type]


def input_changes(study: Study) -> Iterator[Change]:
    tables = [study.runs.inputs, study.field.inputs, study.pending, study.candidates, study.targets]
    everything = np.vstack([*tables, *([] if study.failed is None else [study.failed])])
    for name, values in zip(study.spec.inputs, everything.T, strict=True):
        if may_be_log(study.spec, name) and (values > 0).all():
            yield Change("input", name)


def all_values(study: Study, column: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the runs, and of the measurements that are not left out."""
    runs, field = study.runs, study.field
    kept = (
        np.ones(len(field.outputs), bool)
        if field.doubt is None
        else field.doubt[:, column] < np.inf
    )
    simulated, measured = (
        rows.outputs[:, column]
        if rows.curves is None
        else np.concatenate([[], *(curve.values[:, column] for curve in rows.curves)])
        for rows in (runs, field.select(kept))
    )
    return simulated[~np.isnan(simulated)], measured[~np.isnan(measured)]


def output_changes(study: Study) -> Iterator[Change]:
    model = study.spec.model
    sizes = (model.noise_sd, model.discrepancy.amplitude, model.emulator.amplitude)
    stated = (*sizes, model.emulator.mean, model.emulator.nugget_sd)
    for column, name in enumerate(study.spec.outputs):
        scale = study.spec.output_scales.get(name, OutputSpec())
        # A size in the user's units means nothing on another scale.
        sized = any(name in size if isinstance(size, dict) else size is not None for size in stated)
        if model.scales != "auto" or scale.transform != "auto" or sized:
            continue
        simulated, measured = all_values(study, column)
        positive = measured[measured > 0]
        seen = positive.max() / positive.min() if len(positive) else 1.0
        # A few values that have no logarithm may be codes for a missing one.
        allowed = len(measured) / 5 if model.outliers == "auto" and not study.spec.curve else 0
        codes = (measured <= 0).sum() <= allowed
        if simulated.min() > 0 and codes:
            ratio = simulated.max() / simulated.min()
            if _LEAST_RATIO <= ratio <= _MOST_UNSEEN_RATIO * seen:
                yield Change("log", name)
        if None not in scale.bounds:
            yield Change("logit", name)


def process_changes(study: Study) -> Iterator[Change]:
    spec = study.spec
    emulated = spec.simulator is None or spec.simulator.emulate
    if (
        emulated
        and spec.model.scales == "auto"
        and not spec.model.emulator.model_fields_set - {"lengthscales"}
    ):
        yield Change("kernel", "emulator")
    for name in ("emulator", "discrepancy"):
        process = getattr(spec.model, name)
        free = process.lengthscales == "auto" and process.lengthscale is None
        if (
            free
            and len(spec.outputs) > 1
            and (name == "discrepancy" or (emulated and not spec.curve))
        ):
            yield Change("lengthscales", name)
