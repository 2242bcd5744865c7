"""From a study file, or the same settings in Python, to a `Study`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.files import study_path
from kohdesign.base.numpy_errors import numpy_defaults
from kohdesign.study.capacity import check_size
from kohdesign.study.curve_scale import may_choose_log_axis
from kohdesign.study.field.measured_curves import measured_curves
from kohdesign.study.field.measurements import Experiments, field_from, note_beyond_runs
from kohdesign.study.files.references import References
from kohdesign.study.points.far_targets import note_far_targets
from kohdesign.study.points.generated import count_points, make_points
from kohdesign.study.points.listed import candidates_from, points_from
from kohdesign.study.schema.spec import InitialDesignSpec, PointsSpec, StudySpec
from kohdesign.study.schema.spec_parser import parse_settings
from kohdesign.study.schema.yaml_file import merge, read_document
from kohdesign.study.simulations.direct_calls import with_surrogate_chosen
from kohdesign.study.simulations.runs import runs_from
from kohdesign.study.simulations.simulated_runs import simulated_table
from kohdesign.study.study import Measurements, Runs, Study, Truth
from kohdesign.study.truth import initial_measurements, load_truth

# Apart from the runs' stream, so that stored runs leave the first measurements as they were.
_FIELD_STREAM = 102


def read_spec(path: Path | str, *, overrides: Mapping[str, Any] | None = None) -> StudySpec:
    """The checked settings. No table is read and no function is run."""
    spec, _ = parse_settings(merge(read_document(Path(path)), overrides or {}), str(path))
    _check_declared_size(spec)
    return spec


def study_files(
    path: Path | str,
    *,
    overrides: Mapping[str, Any] | None = None,
    data_dirs: Sequence[Path | str] = (),
) -> list[Path]:
    """The study file, and the local tables and Python files that it depends on."""
    sources = References(read_spec(path, overrides=overrides), Path(path).parent, {}, data_dirs)
    return list(_distinct([Path(path), *sources.named_files()]))


def load_study(
    path: Path | str,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    data_dirs: Sequence[Path | str] = (),
    simulations: Path | None = None,
    replayed: bool = False,
) -> Study:
    """Read a study file, or a folder's, with `overrides` merged over it; see `build_study`."""
    path = study_path(Path(path))
    study = build_study(
        merge(read_document(path), overrides or {}),
        base=path.parent,
        seed=seed,
        data_dirs=data_dirs,
        simulations=simulations,
        origin=str(path),
        replayed=replayed,
    )
    return replace(study, sources=_distinct([path, *study.sources]))


@numpy_defaults
def build_study(
    settings: Mapping[str, Any],
    *,
    base: Path | str = ".",
    seed: int | None = None,
    data_dirs: Sequence[Path | str] = (),
    simulations: Path | None = None,
    origin: str = "study",
    replayed: bool = False,
) -> Study:
    """Build a study from a study file's keys. Tables may be DataFrames or arrays, and functions
    callables.

    File names are relative to `base`; a table that is not there is sought in `data_dirs`.
    Third-party data is sought in `data_dirs` and then in `base`, and never downloaded.
    `simulations` is a table of runs to use in place of the study's own. `origin` names the
    settings in messages. A `replayed` study is never fitted whole, so it may have any number of
    measurements.
    """
    spec, objects = parse_settings(settings if seed is None else {**settings, "seed": seed}, origin)
    _check_declared_size(spec)
    sources = References(spec, Path(base), objects, data_dirs)
    notes = sources.notes

    # The simulator may be slow, so whatever can be refused without it comes first.
    candidates, cost = _candidates(sources)
    targets = candidates if spec.targets_are_candidates else _targets(sources)
    check_size(outputs=len(spec.outputs), candidates=len(candidates), targets=len(targets))
    truth = load_truth(sources, np.vstack([candidates, targets]))
    field, pending, failed = _experiments(sources, truth)
    if not replayed:
        check_size(outputs=len(spec.outputs), settings=len(np.unique(field.inputs, axis=0)))

    runs, pending_runs = _runs(sources, simulations)
    # Runs that the library lays out fill the declared ranges, short of a sliver at each end.
    if spec.simulator is None:
        note_beyond_runs(field, spec, runs, notes)
    note_far_targets(spec, candidates, targets, notes)
    study = Study(
        spec=spec,
        runs=runs,
        field=field,
        pending=pending,
        candidates=candidates,
        targets=targets,
        cost=cost,
        truth=truth,
        notes=tuple(dict.fromkeys(notes)),
        sources=_distinct(sources.files),
        base=Path(base).resolve(),
        failed=failed,
        pending_runs=pending_runs,
        linear_runs=partial(_linear_runs, spec, Path(base), objects, data_dirs)
        if may_choose_log_axis(spec) and spec.simulator and simulations is None
        else None,
    )
    return with_surrogate_chosen(study, sources, stored_runs=simulations is not None)


def _check_declared_size(spec: StudySpec) -> None:
    def count(points: object) -> int:
        return count_points(points, spec) if isinstance(points, PointsSpec) else 0

    check_size(
        outputs=len(spec.outputs),
        candidates=count(spec.candidates),
        targets=count(spec.candidates if spec.targets_are_candidates else spec.targets),
        settings=spec.field.maximin if isinstance(spec.field, InitialDesignSpec) else 0,
        runs=spec.simulator.runs if spec.simulator else 0,
        draws=spec.draws or 0,
    )


def _candidates(sources: References) -> tuple[Array, Array | None]:
    spec = sources.spec
    if spec.candidates is None:
        return np.empty((0, len(spec.inputs))), None
    if isinstance(spec.candidates, PointsSpec):
        return _generated(sources, "candidates", spec.candidates), None
    table = sources.table("candidates")
    return candidates_from(table, spec, sources.notes)


def _targets(sources: References) -> Array:
    spec = sources.spec
    if isinstance(spec.targets, PointsSpec):
        return _generated(sources, "targets", spec.targets)
    return points_from(sources.table("targets"), spec, sources.notes)


def _generated(sources: References, key: str, points: PointsSpec) -> Array:
    for name, (low, high) in points.range.items():
        first, last = sources.spec.inputs[name]
        if low < first or high > last:
            sources.notes.append(
                f"{key}.range: {name!r} reaches outside the declared range, "
                f"{first:g} to {last:g}; kept."
            )
    return make_points(points, sources.spec, key)


def _runs(sources: References, stored: Path | None) -> tuple[Runs, Array]:
    spec = sources.spec
    if stored is not None:
        table = sources.runs_at(Path(stored))
    elif spec.simulator is None:
        table = sources.table("simulations")
    else:
        table = simulated_table(sources)
    runs, pending = runs_from(table, spec, sources.notes)
    check_size(runs=len(runs.inputs))
    return runs, pending


def _linear_runs(spec: StudySpec, *where: Any) -> Runs:
    assert spec.curve is not None
    return _runs(References(spec.but(curve=spec.curve.but(scale="linear")), *where), None)[0]


def _experiments(sources: References, truth: Truth | None) -> Experiments:
    spec = sources.spec
    none = np.empty((0, len(spec.inputs)))
    if spec.field is None:
        outputs = np.empty((0, len(spec.outputs)))
        curves = np.empty(0, dtype=object) if spec.curve else None
        return Experiments(Measurements(none, outputs, outputs.copy(), curves=curves), none, None)
    if isinstance(spec.field, InitialDesignSpec):
        assert truth is not None
        rng = np.random.default_rng([spec.seed, _FIELD_STREAM])
        return Experiments(initial_measurements(spec, truth, spec.field.maximin, rng), none, None)
    read = measured_curves if spec.curve else field_from
    return read(sources.table("field"), spec, sources.notes)


def _distinct(paths: Sequence[Path]) -> tuple[Path, ...]:
    return tuple(dict.fromkeys(path.resolve() for path in paths))
