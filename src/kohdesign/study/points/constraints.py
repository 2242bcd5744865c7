"""A study's constraints: which settings meet them, and how to move the others onto them."""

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
    """The clauses of a study's `constraints`, compared so that 0.1 + 0.2 <= 0.3 holds."""

    def __init__(self, spec: StudySpec) -> None:
        self.names = list(spec.inputs)
        conditions = (parse_expression(text, self.names, spec.levels) for text in spec.constraints)
        self.clauses = [clause for condition in conditions for clause in condition.clauses]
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
        return np.all(self.each_met(points), axis=1)

    def each_met(self, points: Array) -> Mask:
        """Whether each point meets each clause, (points, clauses)."""
        met = np.empty((len(points), len(self.clauses)), dtype=bool)
        for column, clause in enumerate(self.clauses):
            met[:, column] = _tolerant(clause)(self._values(points))
            if clause in self._scales and _operator(clause) in ("==", "<=", ">="):
                met[:, column] |= abs(self._gap(clause, points)) <= 1e-12 * self._scales[clause]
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
        return dict(zip(self.names, np.moveaxis(points, -1, 0), strict=True))

    def _gap(self, clause: Expression, points: Array) -> Array:
        assert clause.comparison is not None
        left, _, right = clause.comparison
        with np.errstate(all="ignore"):
            return left(self._values(points)) - right(self._values(points))

    def _excess(self, points: Array) -> Array:
        """How far each comparison is broken, (..., comparisons); 0 where it is undefined."""
        columns = []
        for clause, scale in self._scales.items():
            sign = -1 if ">" in _operator(clause) else 1
            margin = _INSIDE if _operator(clause) in ("<", ">") else 0.0
            columns.append(sign * self._gap(clause, points) / scale + margin)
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
    return -(np.linalg.pinv(slopes, rcond=1e-6) @ excess[..., None])[..., 0]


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
