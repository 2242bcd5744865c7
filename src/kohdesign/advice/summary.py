"""The summary of a study that `kohdesign check` prints."""

import numpy as np

from kohdesign.base.names import listing
from kohdesign.design.domain import Domain
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.study import Measurements, Runs, Study


def summary(study: Study) -> dict[str, str]:
    spec, field = study.spec, study.field
    settings = len(np.unique(field.inputs, axis=0))
    lines = {
        "inputs": listing((_input(spec, name) for name in spec.inputs), most=50) or "none",
        "parameters": listing(spec.parameters, most=50) or "none",
        "outputs": listing(_output(spec, name) for name in spec.outputs),
        "simulator runs": f"{len(study.runs.inputs):,}",
        "measurements": f"{len(field.inputs):,} at {counted(settings, 'setting')}",
    }
    if spec.constraints:
        lines["constraints"] = "; ".join(spec.constraints)
    if spec.curve:
        low, high = spec.curve.range
        lines["curve"] = f"along {spec.curve.along}, from {low:g} to {high:g}"
    for key, rows in (("simulator runs", study.runs), ("measurements", field)):
        lines[key] += _extent(spec, rows)
    if study.surrogate_choice:
        lines["simulator"] = study.surrogate_choice
    if field.beyond is not None:
        below, above = (field.beyond < 0).sum(), (field.beyond > 0).sum()
        lines["limits"] = f"{counted(below, 'value')} below a limit, {above:,} above one"
    if field.batches is not None:
        labels = list(dict.fromkeys(field.batches))
        lines["batches"] = f"{len(labels):,} by {spec.batch}: {listing(labels) or 'none yet'}"
    if study.failed is not None:
        lines["failed"] = f"{len(study.failed):,}"
    return lines | {
        "pending": f"{len(study.pending):,}",
        "candidates": _candidates(study),
        "targets": f"{len(study.targets):,}",
        **({} if spec.goal == "predict" else {"goal": str(spec.goal)}),
        "criterion": spec.criterion,
    }


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _extent(spec: StudySpec, rows: Runs | Measurements) -> str:
    """The files, points and ranges, where a count of rows does not say what was read."""
    files = 0 if rows.files is None else len(set(rows.files))
    parts = [f"from {files:,} files or sheets"] if files > 1 else []
    values, names = rows.outputs, spec.outputs
    if rows.curves is not None and len(rows.curves):
        values = np.vstack([np.column_stack([c.positions, c.values]) for c in rows.curves])
        names = [*spec.axis, *names]
        parts.append(f"{counted(len(rows.curves), 'curve')} with {counted(len(values), 'point')}")
    if parts:
        for name, column in zip(names, values.T, strict=True):
            if not np.isnan(column).all():
                parts.append(f"{name} {np.nanmin(column):.4g} to {np.nanmax(column):.4g}")
    return "".join(f"; {part}" for part in parts)


def _input(spec: StudySpec, name: str) -> str:
    words = [listing(spec.levels[name]) if name in spec.levels else spec.input_kinds.get(name)]
    words.append(f"in steps of {spec.steps[name]:g}" if name in spec.steps else None)
    words += [spec.units.get(name), "observed" * (name in spec.observed)]
    return _described(name, words)


def _output(spec: StudySpec, name: str) -> str:
    scale = spec.output_scales.get(name, OutputSpec())
    words = [spec.units.get(name), f"transform {scale.transform}" * (scale.transform != "auto")]
    ends = zip(("at least", "at most"), scale.bounds, strict=True)
    words += [f"{word} {bound:g}" for word, bound in ends if bound is not None]
    return _described(name, words)


def _described(name: str, words: list[str | None]) -> str:
    return f"{name} ({', '.join(filter(None, words))})" if any(words) else name


def _candidates(study: Study) -> str:
    if not len(study.candidates):
        return "none, so any allowed setting may be suggested" if study.spec.inputs else "none"
    left = Domain.of(study).open_settings
    costs = "" if study.cost is None else ", with costs"
    closed = "measured nor pending" if study.failed is None else "measured, pending nor failed"
    return f"{len(study.candidates):,}{costs}; {left:,} neither {closed}"
