"""Refusing constraints that nothing meets, and reading a call's `same` and `given`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.base.names import listing, unknown
from kohdesign.study.kinds import phrase
from kohdesign.study.points.constraints import Constraints
from kohdesign.study.points.region import Region
from kohdesign.study.points.scales import rounded, step_of
from kohdesign.study.schema.spec import StudySpec
from kohdesign.tables.labels import as_label, label_key


def unmet(spec: StudySpec) -> str | None:
    """Say which constraints no setting meets, if none meets them all."""

    def possible(constraints: list[str]) -> bool:
        return not constraints or len(Region(spec.but(constraints=constraints)).sample(1, 0)) > 0

    if not spec.inputs or possible(spec.constraints):
        return None
    culprits = [clause.text for clause in Constraints(spec).clauses]
    for text in list(culprits):
        if not possible(rest := [other for other in culprits if other != text]):
            culprits = rest
    return (
        f"no setting within the inputs' ranges{' and steps' * bool(spec.steps)} meets "
        f"{' together with '.join(map(repr, culprits))}"
    )


def typed_given(words: Sequence[str]) -> dict[str, str]:
    """Read the command's `--given NAME=VALUE`, once for each of some inputs."""
    given: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not equals or name in given:
            raise InputError(f"--given takes NAME=VALUE, once for each input, not {word!r}.")
        given[name] = value
    return given


def with_options(
    spec: StudySpec, same: str | Iterable[str] | None, given: Mapping[str, Any] | None
) -> StudySpec:
    """The settings with the inputs that a batch shares, and those that are fixed for it."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"given takes a value for each of some inputs, by name, not {given!r}.")
    if not isinstance(same, Iterable | None):
        raise InputError(f"same takes the names of inputs, not {same!r}.")
    names = [same] if isinstance(same, str) else list(same or [])
    for option, name in [*(("same", k) for k in names), *(("given", k) for k in given or {})]:
        if not isinstance(name, str) or name not in spec.inputs:
            raise InputError(f"{option}: {unknown('input', str(name), spec.inputs)}")
    values = {name: _value(spec, name, value) for name, value in (given or {}).items()}
    shared = [name for name in spec.inputs if name in names and name not in values]
    if observed := [name for name in shared if name in spec.observed]:
        raise InputError(
            f"same: {observed[0]!r} is observed, so its value cannot be chosen. If you know it, "
            f"say so with --given {observed[0]}=VALUE."
        )
    spec = spec.but(same=shared, given=values)
    region = Region.to_choose_from(spec)
    if spec.constraints and (values or spec.observed) and not len(region.sample(1, 0)):
        at = f" at {phrase(spec, values.values(), values)}" if values else ""
        open_names = listing(name for name in spec.unknown if name in region.constraints.named)
        whatever = f" for every value of {open_names}; give today's with --given" * bool(open_names)
        raise InputError(f"No setting meets the constraints{at}{whatever}.")
    return spec


def _value(spec: StudySpec, name: str, given: Any) -> float:
    """An input's given value as a number, or as the code of its level."""
    if name in spec.levels:
        keys = [label_key(level) for level in spec.levels[name]]
        label = as_label(given) if isinstance(given, int | float) else str(given)
        if label_key(label) not in keys:
            raise InputError(f"given: {name}: {unknown('level', label, spec.levels[name])}")
        return float(keys.index(label_key(label)))
    value, (low, high) = np.nan, spec.inputs[name]
    with suppress(TypeError, ValueError):
        value = np.nan if isinstance(given, bool) else float(given)
    if not low <= value <= high:
        unit = f" (in {spec.units[name]})" if name in spec.units else ""
        raise InputError(
            f"given: {name} takes a number from {low:g} to {high:g}{unit}, not {given!r}."
        )
    step = step_of(spec, name)
    if step and (name not in spec.observed or spec.input_kinds[name] == "integer"):
        nearest = float(rounded(np.array([value]), spec, name, (low, high))[0])
        if abs(nearest - value) > 1e-6 * step:
            raise InputError(
                f"given: {name} goes in steps of {step:g} from {low:g}, so it cannot be "
                f"{value:.12g}; the nearest value is {nearest:.12g}."
            )
    return value
