"""A validated study: plain arrays in the user's units and file order."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kohdesign.arrays import Array
from kohdesign.study.spec import StudySpec


@dataclass(frozen=True)
class Runs:
    """The simulator runs that succeeded."""

    inputs: Array  # (runs, inputs)
    parameters: Array  # (runs, parameters)
    outputs: Array  # (runs, outputs)


@dataclass(frozen=True)
class Measurements:
    """Rows with at least one measured output."""

    inputs: Array  # (rows, inputs)
    outputs: Array  # (rows, outputs); NaN where not measured
    sd: Array  # (rows, outputs); NaN where the noise is to be estimated, 0 where exact


@dataclass(frozen=True)
class Truth:
    values: Callable[[Array], Array]  # (points, inputs) -> (points, outputs), free of noise
    noise_sd: Array  # (outputs,)


@dataclass(frozen=True)
class Study:
    spec: StudySpec
    runs: Runs
    field: Measurements
    pending: Array  # (rows, inputs)
    candidates: Array  # (candidates, inputs)
    targets: Array  # (targets, inputs)
    cost: Array | None = None  # (candidates,)
    truth: Truth | None = None
    notes: tuple[str, ...] = ()  # warnings for the user, one sentence each
    sources: tuple[Path, ...] = ()  # every file that was read
