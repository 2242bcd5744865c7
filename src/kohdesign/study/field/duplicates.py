"""Rows that were pasted twice, told apart from replicates that happen to be equal."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.study.field.rounding import last_digit
from kohdesign.study.points.listed import equal_rows
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.study import Measurements

_BY_CHANCE = 0.05  # equal rows that chance would give less often than this are duplicates
_USUAL_NOISE = 0.03  # of an output's spread, where no replicates show the noise


def without_duplicates(field: Measurements, spec: StudySpec, notes: list[str]) -> Measurements:
    """Drop equal rows that are too unlikely to be replicates.

    Two values with noise sd σ, recorded in steps of h, are equal with probability about
    min(1, h / (2√π σ)). A stretch of repeated rows is a duplicate if the product of this over its
    values, times the number of pairs of replicates, is below 0.05 (a Bonferroni bound).
    """
    batches = np.zeros(len(field.inputs), dtype=np.intp)
    if field.batches is not None:
        batches = np.unique(field.batches, return_inverse=True)[1]
    settings = np.column_stack([field.inputs, batches])
    beyond = np.zeros(field.outputs.shape) if field.beyond is None else field.beyond
    whole = np.hstack([settings, field.outputs, field.sd, beyond])
    if not (ties := equal_rows(np.nan_to_num(whole, nan=np.inf))):
        return field
    original = np.arange(len(whole))
    for group in ties:
        original[group] = group[0]
    repeated = original != np.arange(len(whole))

    replicates = equal_rows(settings)
    values = np.where(beyond == 0, field.outputs, np.nan)
    steps = np.array([_resolution(column) for column in values.T])
    scatter = np.array([_scatter(column, replicates) for column in values.T])
    guess = [
        _USUAL_NOISE * np.std(c[~np.isnan(c)]) if np.isfinite(c).any() else 0 for c in values.T
    ]
    noise = np.where(np.isnan(field.sd), np.where(scatter > 0, scatter, guess), field.sd)
    each = steps / np.maximum(2 * math.sqrt(math.pi) * noise, steps)
    chance = np.where(np.isnan(values), 1, each).prod(axis=1)
    pairs = sum(math.comb(len(group), 2) for group in replicates)

    duplicates = np.zeros(len(whole), dtype=bool)
    for stretch in _repeated_stretches(repeated, whole):
        duplicates[stretch] = pairs * chance[stretch].prod() < _BY_CHANCE
    if duplicates.any():
        kept = spec.model.outliers == "keep"
        notes.append(
            f"{field.place(np.flatnonzero(duplicates))}: the same in every digit as "
            f"{field.place(np.unique(original[duplicates]))}, so probably pasted twice; "
            f"{'kept, as `outliers: keep` asks' if kept else 'counted once'}. Delete the copies."
        )
    if spec.model.outliers == "keep":
        return field
    # Were every replicate equal, the noise would be estimated as zero.
    coarse = (
        (repeated & ~duplicates)[:, None] & (scatter == 0) & np.isnan(field.sd) & ~np.isnan(values)
    )
    if coarse.any() and spec.model.noise_sd is None:
        notes.append(
            f"{field.place(np.flatnonzero(coarse.any(axis=1)))}: equal to an earlier replicate, as "
            "on a coarse instrument; kept, as known to half a step of the readings. Delete any "
            "row that was pasted twice."
        )
        field = replace(field, sd=np.where(coarse, steps / 2, field.sd))
    return field.select(~duplicates)


def _repeated_stretches(repeated: NDArray[np.bool_], rows: Array) -> list[list[int]]:
    """The stretches of repeated rows that also follow one another further up."""
    keys = [row.tobytes() for row in rows]
    seen: set[tuple[bytes, bytes]] = set()
    stretches: list[list[int]] = []
    for row in range(1, len(rows)):
        pair = (keys[row - 1], keys[row])
        if repeated[row] and repeated[row - 1] and pair in seen:
            stretches[-1].append(row)
        elif repeated[row]:
            stretches.append([row])
        seen.add(pair)
    return stretches


def _resolution(column: Array) -> float:
    """The instrument's resolution: the largest step of which every value is a multiple."""
    values = np.unique(column[np.isfinite(column) & (column != 0)])
    digit = min(map(last_digit, values), default=1.0)
    steps = math.gcd(*(round(value / digit) for value in values)) if len(values) > 2 else 1
    return digit * steps


def _scatter(column: Array, replicates: list[list[int]]) -> float:
    """The typical standard deviation of the replicates that differ; 0 if none do."""
    groups = [column[group][~np.isnan(column[group])] for group in replicates]
    variances = [group.var(ddof=1) for group in groups if len(set(group)) > 1]
    return math.sqrt(np.median(variances)) if variances else 0.0
