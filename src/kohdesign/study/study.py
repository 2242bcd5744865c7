"""A validated study: plain arrays in the user's units and file order.

An input with levels holds each level's position in `spec.levels`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array, Mask
from kohdesign.base.names import listing, places_phrase, rows_phrase
from kohdesign.study.schema.spec import StudySpec


@dataclass(frozen=True)
class Curve:
    """One run or experiment of a study with a `curve`, within its range."""

    positions: Array  # (points,), strictly ascending
    values: Array  # (points, outputs); NaN in a gap
    sd: Array | None = None  # like `values`, if any is given; NaN where it is to be estimated


@dataclass(frozen=True, kw_only=True)
class Rows:
    """Arrays with an entry for each row; with curves, for each curve, at its first row."""

    files: NDArray[np.object_] | None = None  # as messages name them
    numbers: NDArray[np.int64] | None = None  # as the user's editor numbers them
    curves: NDArray[np.object_] | None = None  # of Curve; `outputs` then holds their means
    loops: NDArray[np.bool_] | None = None  # whether a curve turned back, before it was sorted

    def select(self, rows: Mask | NDArray[np.intp]) -> Self:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{k: v[rows] for k, v in given.items() if v is not None})

    def place(self, rows: Iterable[int]) -> str:
        """Such as `field.csv, rows 3, 7`, for positions in the arrays."""
        if self.files is None or self.numbers is None:
            return rows_phrase(row + 1 for row in rows)
        chosen = list(rows)
        return places_phrase(self.files[chosen], self.numbers[chosen])


@dataclass(frozen=True)
class Runs(Rows):
    """The simulator runs that succeeded."""

    inputs: Array  # (runs, inputs)
    parameters: Array  # (runs, parameters)
    outputs: Array  # (runs, outputs)


@dataclass(frozen=True)
class Measurements(Rows):
    """Rows with at least one measured output."""

    inputs: Array  # (rows, inputs)
    outputs: Array  # (rows, outputs); NaN where not measured
    sd: Array  # (rows, outputs); NaN where the noise is to be estimated, 0 where exact
    beyond: Array | None = None  # (rows, outputs); −1 if below the value in `outputs`, 1 if above
    batches: NDArray[np.object_] | None = None  # each row's label in the `batch` column

    def joined(self, new: "Measurements") -> "Measurements":
        """These rows and then those of `new`, which are a new batch unless they name theirs."""

        def stacked(name: str) -> NDArray[Any] | None:
            if getattr(self, name) is None and getattr(new, name) is None:
                return None
            parts = ((getattr(rows, name), rows.outputs.shape) for rows in (self, new))
            return np.concatenate([np.zeros(shape) if own is None else own for own, shape in parts])

        batches = self.batches
        if batches is not None:
            unused = [max(map(str, batches), key=len, default="") + "+"] * len(new.inputs)
            batches = np.append(batches, unused if new.batches is None else new.batches)
        names = ("inputs", "outputs", "sd", "beyond", "curves")
        columns: dict[str, Any] = {name: stacked(name) for name in names}
        return Measurements(**columns, batches=batches)


@dataclass(frozen=True)
class Truth:
    """A known real process, on which criteria are compared."""

    # (points, inputs) -> (points, outputs), free of noise. A curve's axis is one more input.
    values: Callable[[Array], Array]
    noise_sd: Array  # (outputs,)


@dataclass(frozen=True)
class Study:
    """What the user brought. It never changes: what is decided later is in `ModelChoices`."""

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
    failed: Array | None = None  # (rows, inputs): experiments that gave no result
    pending_runs: Array | None = None  # (rows, inputs + parameters): under way, or failed
    # Without an emulator: (rows, inputs + parameters + a curve's axis) -> (rows, outputs)
    simulate: Callable[[Array], Array] | None = None
    base: Path | None = None  # the folder from which the names of its files count
    surrogate_choice: str | None = None  # with `emulate: auto`: what was chosen, and why
    # Makes a function's runs again on a linear axis, where `curve.scale: auto` may have chosen log
    linear_runs: Callable[[], Runs] | None = None
    # Like `simulate`, for an emulated function that can afford a least-squares fit of its own
    emulated_function: Callable[[Array], Array] | None = None

    def __repr__(self) -> str:
        spec, runs, field = self.spec, self.runs.inputs, self.field.inputs
        names = {key: getattr(spec, key) for key in ("inputs", "parameters", "outputs")}
        rows = {
            "runs": runs,
            "measurements": field,
            "candidates": self.candidates,
            "targets": self.targets,
        }
        parts = [f"{key}: {listing(each) or 'none'}" for key, each in names.items()]
        parts += [f"{key}: {len(each):,}" for key, each in rows.items()]
        return f"Study({'; '.join(parts)})"
