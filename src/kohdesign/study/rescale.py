"""A study on scales that were chosen after it was read."""

from collections.abc import Mapping
from dataclasses import replace

from kohdesign.study.points.generated import make_points
from kohdesign.study.schema.spec import PointsSpec
from kohdesign.study.schema.variables import InputKind, OutputSpec
from kohdesign.study.study import Study


def with_scales(
    study: Study, input_kinds: Mapping[str, InputKind], output_scales: Mapping[str, OutputSpec]
) -> Study:
    """Lay these over the study's own. Generated candidates and targets follow the new scales."""
    spec = study.spec.model_copy(
        update={
            "input_kinds": {**study.spec.input_kinds, **input_kinds},
            "output_scales": {**study.spec.output_scales, **output_scales},
        }
    )
    candidates, targets = study.candidates, study.targets
    if any(
        kind != study.spec.input_kinds.get(name, "linear") for name, kind in input_kinds.items()
    ):
        if isinstance(spec.candidates, PointsSpec):
            candidates = make_points(spec.candidates, spec, "candidates")
        if isinstance(spec.targets, PointsSpec):
            targets = make_points(spec.targets, spec, "targets")
        elif spec.targets_are_candidates:
            targets = candidates
    return replace(study, spec=spec, candidates=candidates, targets=targets)
