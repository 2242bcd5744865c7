"""A parsed expression, and its evaluation on arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Kind = Literal["number", "condition", "level"]


class Variable(NamedTuple):
    name: str
    levels: tuple[str, ...] = ()

    def read(self, values: Mapping[str, ArrayLike]) -> NDArray[Any]:
        """The variable's values as floats, or as the names of its levels."""
        given = np.asarray(values[self.name])
        if not self.levels:
            return given.astype(float, copy=False)
        if given.dtype.kind in "UOT":
            return given.astype(str)
        codes = np.nan_to_num(np.rint(given), nan=-1).astype(int)
        return np.array([*self.levels, "nan"])[codes]


class Call(NamedTuple):
    function: Callable[..., Any]
    arguments: int


Step = Variable | Call | float | str


class Comparison(NamedTuple):
    left: "Expression"
    operator: str  # one of < <= > >= == !=
    right: "Expression"


@dataclass(frozen=True)
class Expression:
    """A formula or a condition. Call it with each name's values; it can be pickled."""

    text: str
    kind: Kind
    steps: tuple[Step, ...] = field(repr=False)  # in postfix order, so that nothing recurses
    comparison: Comparison | None = field(default=None, repr=False)  # if it is just one
    conjuncts: tuple["Expression", ...] = field(default=(), repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The names that it uses, in the order in which they first appear."""
        return tuple(dict.fromkeys(s.name for s in self.steps if isinstance(s, Variable)))

    @property
    def clauses(self) -> tuple["Expression", ...]:
        """The conditions that must all hold: `0 < x < 1 and (a or b)` has three."""
        return self.conjuncts or (self,)

    def __call__(self, values: Mapping[str, ArrayLike]) -> NDArray[Any]:
        """Evaluate it elementwise: floats for a number, and booleans for a condition.

        The result has the broadcast shape of all the `values`, used or not. A categorical input
        is given by its levels' names or by their positions. Overflow gives inf and an undefined
        value NaN, without a warning. Comparisons are exact.
        """
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, Call):
                    stack[-step.arguments :] = [step.function(*stack[-step.arguments :])]
                else:
                    stack.append(step.read(values) if isinstance(step, Variable) else step)
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        return np.broadcast_to(stack[0], shape).copy()
