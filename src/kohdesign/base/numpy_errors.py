"""Keeping our numerics independent of what the caller has set with `numpy.seterr`."""

from collections.abc import Callable
from functools import wraps
from inspect import isfunction
from typing import Any, TypeVar, cast

import numpy as np

Public = TypeVar("Public", bound=Callable[..., Any])


def numpy_defaults(public: Public) -> Public:
    """Run a function, or each public method and property of a class, under NumPy's defaults.

    Underflow is routine in the samplers' weights, and must not raise because the caller, or a
    library that it imported, has asked for that. The caller gets its own settings back.
    """
    if isinstance(public, type):
        for name, member in list(vars(public).items()):
            if isinstance(member, property) and member.fget:
                setattr(public, name, member.getter(numpy_defaults(member.fget)))
            elif isfunction(member) and (name == "__repr__" or not name.startswith("_")):
                setattr(public, name, numpy_defaults(member))
        return public

    @wraps(public)
    def with_defaults(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="warn", under="ignore"):
            return public(*arguments, **keywords)

    return cast(Public, with_defaults)
