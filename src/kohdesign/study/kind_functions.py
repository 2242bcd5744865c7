"""The user's functions, called with levels as strings and integers as such."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.simulators.functions import ArrayFunction
from kohdesign.study.frames import user_values
from kohdesign.study.schema.spec import StudySpec


@dataclass(frozen=True)
class Decoding:
    """Stands in for a function, and turns the library's numbers into the user's values."""

    function: Callable[..., Any]
    spec: StudySpec
    __signature__: inspect.Signature

    def __call__(self, **given: Any) -> Any:
        for name in self.spec.input_kinds.keys() & given.keys():
            values = user_values(self.spec, name, np.asarray(given[name]))
            given[name] = values if np.ndim(values) else values.item()
        return self.function(**given)


class DecodedFunction(ArrayFunction):
    """Of a `Decoding`. Its errors name a setting's levels in place of their codes."""

    def __call__(self, points: Array) -> Array:
        try:
            return super().__call__(points)
        except InputError as error:
            assert isinstance(self.function.function, Decoding)
            head, at, setting = str(error).rpartition(", at ")
            for name, levels in self.function.function.spec.levels.items():
                code = re.search(rf"(?:^|, ){re.escape(name)}=(\d+)", setting)
                if at and code:
                    level = levels[int(code[1])]
                    setting = setting[: code.start(1)] + level + setting[code.end(1) :]
            raise InputError(head + at + setting) from error.__cause__
