"""A study's constraints: which settings meet them, and how to move the others onto them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array, Mask
from kohdesign.base.expressions import Expression, parse_expression
from kohdesign.base.expressions.expression import Call
from kohdesign.study.schema.spec import StudySpec

_ROUNDING = 1e-10  # the relative difference up to which two numbers are equal
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_NEWTON_STEPS = 25
_DIFFERENCE = 1e-7  # of a forward difference, as a share of the input's range
_INSIDE = 1e-7  # how far within a strict inequality to aim, as a share of its usual gap


class Constraints:
    """The clauses of a study's `constraints`, compared so that 0.1 + 0.2 <= 0.3 holds.

    A clause must hold across the ranges of the `unknown` inputs, whatever a point says of them.
    """

    def __init__(self, spec: StudySpec, unknown: Sequence[str] = ()) -> None:
        self.names = list(spec.inputs)
        conditions = (parse_expression(text, self.names, spec.levels) for text in spec.constraints)
        self.clauses = [clause for condition in conditions for clause in condition.clauses]
        self._tolerant = list(map(_tolerant, self.clauses))
        self.named = {name for clause in self.clauses for name in clause.names}
        unknown = [name for name in unknown if name in self.named]
        counts = [len(spec.levels.get(k, ())) or (5 if len(unknown) < 3 else 2) for k in unknown]
        axes = (np.linspace(*spec.inputs[k], n) for k, n in zip(unknown, counts, strict=True))
        self._cases = {k: v.ravel() for k, v in zip(unknown, np.meshgrid(*axes), strict=True)}
        low, high = np.array([*spec.inputs.values()]).reshape(-1, 2).T
        probes = low + (high - low) * np.random.default_rng(0).random((64, len(low)))
        # Each comparison of numbers has a gap, left − right, whose usual size sets its tolerance.
        self._scales = {
            clause: _usual(self._gap(clause, probes)) for clause in self.clauses if _has_gap(clause)
        }

    @property
    def equalities(self) -> list[Expression]:
        return [clause for clause in self._scales if _operator(clause) == "=="]

    def met(self, points: Array) -> Mask:
        """Mark the points, (points, inputs), that meet every clause."""
        met = np.ones(len(points), dtype=bool)
        for clause, tolerant in zip(self.clauses, self._tolerant, strict=True):
            holds = tolerant(self._values(points))
            if clause in self._scales and _operator(clause) in ("==", "<=", ">="):
                holds |= abs(self._gap(clause, points)) <= 1e-12 * self._scales[clause]
            met &= holds.all(axis=-1)
        return met

    def projected(self, points: Array, low: Array, high: Array, free: Mask) -> Array:
        """Move the `free` inputs, within their ends, until the comparisons hold, if they can.

        Each Gauss-Newton step is the shortest, in shares of the ranges, that closes the linearised
        gaps of the equalities and the broken inequalities. An input stays at an end that it hits.
        """
        points, columns = points.copy(), np.flatnonzero(free & (low < high))
        if not self._scales or not len(columns):
            return points
        equal = np.array([clause in self.equalities for clause in self._scales])
        low, high, rows = low[columns], high[columns], np.arange(len(points))
        nudges = _DIFFERENCE * (high - low)[:, None] * np.eye(len(self.names))[columns]
        for _ in range(_NEWTON_STEPS):
            excess = self._excess(points[rows])
            off = (np.where(equal, abs(excess), excess) > 1e-14).any(axis=1)
            rows, excess = rows[off], excess[off]
            if not len(rows):
                break
            active, values = equal | (excess > 0), points[rows][:, columns]
            nudged = self._excess(points[rows, None] + nudges).transpose(0, 2, 1)
            slopes = (nudged - excess[..., None]) * active[..., None] / _DIFFERENCE
            step = _shortest(slopes, excess * active)
            stuck = np.where(step < 0, values <= low, values >= high)
            step = _shortest(slopes * ~stuck[:, None], excess * active)
            moved = np.clip(values + step * (high - low), low, high)
            points[np.ix_(rows, columns)] = moved
            rows = rows[(moved != values).any(axis=1)]
        return points

    def _values(self, points: Array) -> dict[str, Array]:
        """Each input's values, with a last axis for the cases of the unknown inputs."""
        columns = np.moveaxis(points, -1, 0)[..., None]
        return dict(zip(self.names, columns, strict=True)) | self._cases

    def _gap(self, clause: Expression, points: Array) -> Array:
        assert clause.comparison is not None
        left, _, right = clause.comparison
        values = {k: v for k, v in self._values(points).items() if k in clause.names}
        with np.errstate(all="ignore"):
            return left(values) - right(values) + np.zeros((*points.shape[:-1], 1))

    def _excess(self, points: Array) -> Array:
        """How far each comparison is broken, (..., comparisons); 0 where it is undefined."""
        columns = []
        for clause, scale in self._scales.items():
            sign = -1 if ">" in _operator(clause) else 1
            margin = _INSIDE if _operator(clause) in ("<", ">") else 0.0
            columns.append((sign * self._gap(clause, points)).max(axis=-1) / scale + margin)
        return np.nan_to_num(np.stack(columns, axis=-1), posinf=0.0, neginf=0.0)


def _operator(clause: Expression) -> str:
    return clause.comparison.operator if clause.comparison else ""


def _has_gap(clause: Expression) -> bool:
    sides = clause.comparison
    return sides is not None and sides.left.kind == "number" and sides.operator != "!="


def _usual(gaps: Array) -> float:
    sizes = abs(gaps[np.isfinite(gaps) & (gaps != 0)])
    return float(np.median(sizes)) if len(sizes) else 1.0


def _shortest(slopes: Array, excess: Array) -> Array:
    """The least-norm solution of slopes · step = −excess, for each point."""
    lengths = np.linalg.norm(slopes, axis=-1, keepdims=True).clip(min=1e-12)
    normals = slopes / lengths
    gram = normals @ normals.swapaxes(1, 2) + 1e-10 * np.eye(slopes.shape[1])
    return -(np.linalg.solve(gram, excess[..., None] / lengths) * normals).sum(axis=1)


def _tolerant(clause: Expression) -> Expression:
    """The clause with every comparison in it made blind to rounding errors."""
    steps = (
        Call(partial(_compared, step.function), 2)
        if isinstance(step, Call) and step.function in _COMPARISONS
        else step
        for step in clause.steps
    )
    return replace(clause, steps=tuple(steps))


def _compared(compare: np.ufunc, left: NDArray[Any], right: NDArray[Any]) -> Mask:
    if np.asarray(left).dtype.kind != "f":  # levels
        return compare(left, right)
    return compare(np.where(np.isclose(left, right, _ROUNDING, 0), right, left), right)
