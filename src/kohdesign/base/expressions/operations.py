"""The operators, functions and constants that an expression may use."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.expressions.expression import Call

# Precedence, from the loosest to the tightest.
OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER = range(1, 9)

OPERATORS: dict[str, tuple[int, Callable[..., Any]]] = {
    "or": (OR, np.logical_or),
    "and": (AND, np.logical_and),
    "<": (COMPARISON, np.less),
    "<=": (COMPARISON, np.less_equal),
    ">": (COMPARISON, np.greater),
    ">=": (COMPARISON, np.greater_equal),
    "==": (COMPARISON, np.equal),
    "!=": (COMPARISON, np.not_equal),
    "+": (SUM, np.add),
    "-": (SUM, np.subtract),
    "*": (PRODUCT, np.multiply),
    "/": (PRODUCT, np.divide),
    "^": (POWER, np.power),
}
CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e}


def as_float(values: Any) -> Array:
    return np.asarray(values).astype(float)


def _special(name: str, values: Array) -> Array:
    from scipy import special

    return getattr(special, name)(values)


_ANGLES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_OF_ONE = (
    *("exp", "expm1", "log", "log10", "log2", "log1p", "sqrt", "cbrt"),
    *("abs", "sign", "floor", "ceil", "round", "radians", "degrees"),
    *(f"{inverse}{name}" for inverse in ("", "a", "arc") for name in _ANGLES),
)
FUNCTIONS = {
    **{name: Call(getattr(np, name), 1) for name in _OF_ONE},
    **{name: Call(partial(_special, name), 1) for name in ("erf", "erfc", "gamma")},
    **{name: Call(getattr(np, name), 2) for name in ("pow", "mod", "hypot", "atan2", "arctan2")},
    "ln": Call(np.log, 1),
    "min": Call(np.minimum, 2),
    "max": Call(np.maximum, 2),
    "clip": Call(np.clip, 3),
    "where": Call(np.where, 3),
}
OF_TWO_OR_MORE = ("min", "max")
